"""Sensors on the board's own pins, one module each. Drivers are imported at the first read."""
