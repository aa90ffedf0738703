"""Sensors. A running recorder is asked, since a second reader would garble its transfers."""

from collections.abc import Iterator
from contextlib import closing

from edge import quality, times
from edge.config.device import Config
from edge.doctor.installation import Finding, Installation, Result
from edge.errors import JournalError
from edge.publishing.payloads import Diagnosis, LiveValue
from edge.recorder.fault_events import describe
from edge.recorder.flagging import QualityFlagger
from edge.recorder.sensors import Sensors
from edge.recorder.status_output import diagnoses_of, latest_values
from edge.rules import phrases


def check_sensors(installation: Installation) -> Iterator[Finding]:
    config = installation.config
    values, diagnoses = _ask(installation) if installation.recording else _read(config)
    source = "in the recorder's last scan" if installation.recording else "before any correction"
    for name, latest in values.items():
        if latest.quality == quality.OK:
            yield Finding("ok", f"{name} reads {phrases.reading(latest.value, latest.unit)} {source}.")
            continue
        words = diagnoses[name].detail if name in diagnoses else ""
        if not words and name in config.channels and latest.quality not in quality.IMPOSED:
            words = describe(config.channels[name], latest.quality)
        result: Result = "failed" if quality.level(latest.quality) == "alarm" else "warning"
        yield Finding(result, f"{name} ({latest.quality}): {words or 'see `cpms status`.'}")


def _ask(installation: Installation) -> tuple[dict[str, LiveValue], dict[str, Diagnosis]]:
    live = installation.glance.live
    if live is None or times.now() > live.stale_at:
        raise JournalError("The recorder has no recent scan. Read its log: journalctl --unit cpms")
    return live.channels, installation.glance.diagnoses


def _read(config: Config) -> tuple[dict[str, LiveValue], dict[str, Diagnosis]]:
    config.require_sensors()
    with closing(Sensors(config)) as instruments:
        samples = instruments.read()
        columns = QualityFlagger(config, replay=False).apply(instruments.batch(0, samples), {})
    return latest_values(config, columns), diagnoses_of(samples)
