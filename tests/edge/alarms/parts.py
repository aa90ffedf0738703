"""A recorder fed by hand that keeps its alarm list, as `cpms run` does after each scan."""

from datetime import timedelta

from edge.recorder.alarm_panel import AlarmPanel
from edge.recorder.status_output import StatusOutput
from edge.records.alarm import AlarmChange, Answer
from tests.rig import THERMAL, Rig, at

# The limit is 787 degC, and a scan comes every 10 s.
PLANT = THERMAL.replace('"1min"', '"10s"').replace('"degC"', '"degC"\nunmoving_after = "never"')


class Watched(Rig):
    """It also stands in for the outputs, so `lit` and `horn` say how they are set."""

    def __init__(self, folder, text=PLANT, source="live"):
        super().__init__(folder, text, source)
        self.now, self.lit, self.horn = at(0), "off", False

    def start(self, time):
        super().start(time)
        self.panel = AlarmPanel(self.recorder)
        self.output = StatusOutput(self.recorder, self, self.panel)

    def lamp(self, state):
        self.lit = state

    def announce(self, *, unanswered, horn):
        self.horn = horn

    def go(self, minutes=0, seconds=0, **readings):
        """The same readings for so long. Gives the list as it then stands."""
        end = self.now + timedelta(minutes=minutes, seconds=seconds)
        while self.now < end:
            self.scan(self.now, **{"firebox": 820} | readings)
            self.output.show_scan(self.now, {})
            self._show()
            self.now += timedelta(seconds=self.config.sample_period_s)
        self.recorder.save()
        return self.listed

    def answer(self, code, answer="acknowledged", **said):
        record = Answer(alarm=self.alarm(code).id, answer=answer, by="op-7", **said)
        self.enter(self.now, record)
        self.panel.answer(record, self.now)
        self._show()
        self.recorder.save()
        return self.listed

    @property
    def listed(self):
        return [(each.code, each.state) for each in self.panel.list.alarms]

    def alarm(self, code):
        [found] = [each for each in self.panel.list.alarms if each.code == code]
        return found

    def changes(self, code):
        with self.read() as journal:
            return [each.data.change for each in journal.walk(AlarmChange) if each.data.alarm.code == code]

    def _show(self):
        self.output.show_standing(self.now, self.panel.concerns(0))
