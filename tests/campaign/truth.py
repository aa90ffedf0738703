"""What really happened at the plant, and the verdict that the rule gives on it. It shares nothing with the engine."""

from fractions import Fraction

HOUR_S, QUARTER_S = 3600, 900


class Truth:
    """What never reached a disk before a power cut is left out: to any recorder, that time is part of the outage."""

    def __init__(self, averaging):
        self.averaging = averaging
        self.scans, self.checks, self.baselines = {}, {}, []
        self.committed = set()  # the numbers of scans, and the notes of checks
        self.held = set()  # the scans that the journal must still hold
        self._numbers = 0

    def scanned(self, time_s, degc):
        self._numbers += 1
        self.scans[self._numbers] = time_s, degc
        return self._numbers

    def checked(self, time_s, passed, note):
        self.checks[note] = time_s, passed

    def started(self, time_s, baseline):
        self.baselines.append((time_s, baseline))

    def commit(self, record):
        if record.kind == "readings":
            numbers = {round(each) for each in record.channels["serial"].values}
            self.committed |= numbers
            self.held |= numbers
        elif record.kind == "calibration":
            self.committed.add(record.note)

    def forget_uncommitted(self):
        self.scans = {key: each for key, each in self.scans.items() if key in self.committed}
        self.checks = {key: each for key, each in self.checks.items() if key in self.committed}

    def passes(self, start_s):
        """Whether the three hours from then are ok."""
        first_s = min(time for time, _ in self.scans.values())
        hours = [hour for hour in range(start_s, start_s + 3 * HOUR_S, HOUR_S) if hour + HOUR_S > first_s]
        means = [mean for hour in hours if (mean := self._mean(hour, first_s)) is not None]
        baseline = next(
            (value for time, value in reversed(self.baselines) if time <= start_s), self.baselines[0][1]
        )
        return bool(means) and len(means) >= min(2, len(hours)) and sum(means) / len(means) >= baseline - 28

    def _mean(self, hour, first_s):
        """None unless the hour is valid."""
        checks = sorted(self.checks.values(), key=lambda each: each[0])
        within = [(time, passed) for time, passed in checks if hour <= time < hour + HOUR_S]
        void_until = max((time for time, passed in within if not passed), default=hour - 1)
        counting = [
            (time, degc)
            for time, degc in self.scans.values()
            if void_until < time < hour + HOUR_S
            and next((passed for at, passed in reversed(checks) if at <= time), True)
        ]
        operated = [
            quarter for quarter in range(hour, hour + HOUR_S, QUARTER_S) if quarter + QUARTER_S > first_s
        ]
        times = [time for time, _ in counting]
        whole = all(any(quarter <= time < quarter + QUARTER_S for time in times) for quarter in operated)
        two = bool(times) and (len(operated) == 1 or max(times) - min(times) >= QUARTER_S)
        valid = (two or (whole and void_until < hour)) if within else whole
        return sum(degc for _, degc in counting) / Fraction(len(counting)) if valid else None
