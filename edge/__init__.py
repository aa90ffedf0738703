"""The application: configuration, recorder, journal, rules and commands."""

__version__ = "0.1.0"
