"""A simulated day at an oxidizer, played through the real recorder."""
