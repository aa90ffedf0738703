"""How an alarm stands, in words."""

from datetime import tzinfo

from edge.records.alarm import Alarm
from edge.times import local


def state_in_words(alarm: Alarm, zone: tzinfo) -> str:
    note = f": {alarm.note.removesuffix('.')}" * bool(alarm.note)
    if alarm.until:
        gone = " It has gone for now." * (not alarm.holds)
        return f"Shelved by {alarm.by} until {local(alarm.until, zone)}{note}.{gone}"
    if alarm.state == "unacknowledged":
        return "Nobody has answered."
    if alarm.state == "cleared":
        return f"It went at {local(alarm.changed, zone)}, and nobody has answered."
    return f"Acknowledged by {alarm.by}{note}."
