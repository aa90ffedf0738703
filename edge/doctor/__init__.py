"""Looks over a device and says what to do about each failure. It changes nothing."""
