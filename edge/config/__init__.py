"""The configuration file: read, checked, and resolved into typed settings."""
