"""How large a fleet one collector takes, and how."""

MAX_DEVICES = 5000
# Adding to a copy costs about 100 kB of writes, however little is added, so a large fleet is spooled.
SPOOL_ABOVE = 500
COPIES_A_MINUTE = 400
