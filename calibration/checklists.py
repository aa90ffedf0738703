"""What an inspection looks at. Each item is a statement that must be true for it to pass."""

# 40 CFR 63.5995: every component for integrity, and every connection for continuity, oxidation and corrosion.
SENSOR = (
    "The sensor, its cable and its fittings are whole and firmly in place.",
    "Every electrical connection is tight and conducts.",
    "No connection shows oxidation or galvanic corrosion.",
)
# Table 3 of subpart XXXX, for a permanent total enclosure.
ENCLOSURE = (
    *SENSOR,
    "No opening has been added since the performance test.",
    "No opening has changed its size.",
    "No source of emissions has moved closer to an opening.",
)
