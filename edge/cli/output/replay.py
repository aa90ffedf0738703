"""How logger files were read, and what a replay made of them."""

import os
from collections import Counter

from edge import quality
from edge.actions.replay import UNJUDGED, Previewed, Replayed
from edge.cli.output.terminal import console, say, show_table, styled
from edge.config.device import Config
from edge.importing.logs import LogFiles
from edge.records import Readings
from edge.records.caution import UNMOVING_VALUE
from edge.reports.formatting import counted
from edge.rules import phrases
from edge.rules.hourly_average import QUARTER
from edge.times import SECOND, local_span, spoken
from edge.units import STATE, symbol


def show_notes(logs: LogFiles, *, stderr: bool) -> None:
    for note in logs.notes:
        console(stderr=stderr).print(
            styled(note, "warning" if note.startswith("Warning") else "info"), soft_wrap=True
        )


def show_summary(replayed: Replayed, logs: LogFiles, config: Config) -> None:
    assert replayed.first and replayed.last
    span = local_span(replayed.first, replayed.last, config.zone)
    say(f"Replayed {counted(replayed.scans, 'scan')}, {span}, with {counted(replayed.gaps, 'gap')}.", "bold")
    _show_flags(replayed, logs, config)
    if replayed.verdicts:
        say()
        _show_verdicts(replayed)
    if replayed.first_deviations:
        say("\nThe first deviations:")
        for period in replayed.first_deviations:
            say(f"  {phrases.deviation(period, config.zone)}")
    _show_advice(replayed, logs)


def show_preview(seen: Previewed, logs: LogFiles, config: Config) -> None:
    assert seen.first and seen.last and seen.first_rows
    rows, channels = seen.first_rows, seen.first_rows.channels
    say("\nThe first rows, as they would be recorded:", "bold")
    show_table(
        (
            f"Time in {config.zone.key}",
            *(
                f">{name}" if each.unit == STATE else f">{name}, {symbol(each.unit)}"
                for name, each in channels.items()
            ),
        ),
        [
            (
                f"{rows.scan_time(at).astimezone(config.zone):%Y-%m-%d %H:%M:%S %Z}",
                *(_cell(rows, name, at) for name in channels),
            )
            for at in range(len(rows.offsets_ms))
        ],
    )
    span, apart = local_span(seen.first, seen.last, config.zone), spoken(logs.spacing_s * SECOND)
    say(f"\nThe files hold {counted(seen.scans, 'scan')}, usually {apart} apart, from {span}.", "bold")
    _show_flags(seen, logs, config)
    _show_advice(seen, logs)


def _cell(rows: Readings, channel: str, at: int) -> str:
    series = rows.channels[channel]
    value, flag = series.values[at], series.flag(at)
    shown = (
        ""
        if value is None
        else ("off", "on")[bool(value)]
        if series.unit == STATE
        else f"{value:.{series.decimals}f}"
    )
    return shown if flag == quality.OK else f"{shown} {flag}".strip()


def _show_flags(replayed: Replayed, logs: LogFiles, config: Config) -> None:
    if logs.repeats:
        say(f"Left out {counted(logs.repeats, 'row')} that repeated another exactly.")
    say()
    show_table(
        ("Channel", ">ok", ">flagged", "Flags"),
        [_channel_row(name, replayed.scans, replayed.flags.get(name, Counter())) for name in config.channels],
    )


def _show_advice(replayed: Replayed, logs: LogFiles) -> None:
    for name, flags in replayed.flags.items():
        if sum(count for flag, count in flags.items() if flag not in quality.COUNTING) == replayed.scans:
            say(f"\nEvery reading of {name} is flagged. Check its column and its unit.", "yellow")
    for name, marks in logs.voided.items():
        say(f"\nReadings of {name} do not count where column {' or '.join(marks)}.")
    for caution in replayed.cautions:
        if caution.code == UNMOVING_VALUE:
            say(f"\nWarning: {caution.message}", "yellow")
            if not os.path.sameopenfile(1, 2):  # the summary may have gone where nobody reads it
                console(stderr=True).print(styled(f"Warning: {caution.message}", "warning"), soft_wrap=True)
    means_s = logs.options.means_s
    if means_s:
        say(f"\n{phrases.means_on_trust(means_s)}", "yellow")
    if logs.spacing_s > max(QUARTER // SECOND, means_s or 0):
        apart = spoken(logs.spacing_s * SECOND)
        needed = "a mean for each part of it" if means_s else "a reading in each operated quarter"
        fits = logs.spacing_s % 60 == 3600 % logs.spacing_s == 0
        remedy = f" If each row is a mean, give --means {apart.replace(' ', '')}." * fits
        say(f"\nRows are {apart} apart, but a valid hour needs {needed}.{remedy}", "yellow")


def _channel_row(name: str, scans: int, flags: Counter[str]) -> tuple[str, ...]:
    kinds = ", ".join(f"{count:,} {flag}" for flag, count in flags.most_common())
    return name, f"{scans - flags.total():,}", f"{flags.total():,}", kinds


def _show_verdicts(replayed: Replayed) -> None:
    verdicts = ["ok", "deviation", "insufficient", "idle"]
    verdicts += [UNJUDGED] if any(counts[UNJUDGED] for counts in replayed.verdicts.values()) else []
    show_table(
        ("Periods of", *(f">{verdict}" for verdict in verdicts)),
        [
            (" ".join(key), *(f"{counts[each]:,}" for each in verdicts))
            for key, counts in replayed.verdicts.items()
        ],
    )
