"""The application: configuration, recorder, journal, rules and commands."""
