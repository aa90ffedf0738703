"""Accuracy limits, checks, corrections and due dates. No input or output."""
