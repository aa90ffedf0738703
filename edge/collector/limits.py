"""How large a fleet one collector takes, and how."""

MAX_DEVICES = 5000
# Adding to a copy costs about 100 kB of writes, however little is added, so only this many are written a minute.
SPOOL_ABOVE = COPIES_A_MINUTE = 500
