"""From scans to journal: flags, minutes, events, and the loop that keeps time."""
