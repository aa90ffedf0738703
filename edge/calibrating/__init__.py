"""Calibration as the application does it: from journal records to flags, alarms, routines and certificates."""
