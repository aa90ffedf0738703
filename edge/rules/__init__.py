"""From readings to verdicts. Pure arithmetic: no clock, database or network."""
