"""What the model refuses."""


class CalibrationError(Exception):
    """This work cannot be done on this channel. The message says why, and what to do instead."""
