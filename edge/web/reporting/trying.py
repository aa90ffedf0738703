"""Trying a plant's own logger file: upload it, confirm how it is read, and go to its worklist."""

from dataclasses import replace
from functools import cache, partial
from http import HTTPStatus
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from edge.actions import trial
from edge.actions.trial import TRIAL_RULES, TrialPlan
from edge.config.replay import ReplaySettings
from edge.errors import FieldError, InputError
from edge.importing.conventions import Conventions
from edge.importing.preview import Preview
from edge.units import symbol
from edge.web import job_pages, query
from edge.web.jobs import Job
from edge.web.reporting.conventions import ENCODINGS, conventions
from edge.web.trials import MOST_TRIALS, Trial, trial_named, trials
from edge.web.uploads import Scratch, one_saved
from edge.web.work.forms import given, me


def screen() -> str:
    return render_template(
        "reporting/try.html",
        rules={name: f"{rule.title}, under subpart {rule.subpart}" for name, rule in TRIAL_RULES.items()},
        trials=trials().values(),
        zones=_zones(),
        encodings=ENCODINGS,
    )


def upload() -> str:
    _require_room()
    if given("rule") not in TRIAL_RULES:
        raise FieldError("rule", "Choose what the file was logged at.")
    if given("zone") not in _zones():
        raise FieldError("zone", "Choose {zone} from its list. Chicago's is America/Chicago.")
    scratch, how, start_time = Scratch(), conventions(), given("start_time") or None
    file, rule, zone = one_saved("file", scratch), given("rule"), given("zone")
    return job_pages.start(
        Job(
            "Looking at the file",
            partial(trial.look_at, file, ZoneInfo(zone), how, start_time=start_time),
            job_pages.with_words_kept(query.link("start")),
            partial(_confirming, file, rule, zone),
            partial(_replay, file, rule, zone, how, start_time),
            "engineer",
            scratch,
        )
    )


def remove() -> str:
    gone = trial_named(given("trial"))
    trials().pop(gone.token, None)
    gone.scratch.remove()
    flash(f"The trial of {gone.file} was removed.", "info")
    return query.link("start")


def journal(token: str) -> ResponseReturnValue:
    kept = trial_named(token)
    name, call = f"{Path(kept.file).stem}.db", partial(trial.copy_of_journal, kept.db)
    return job_pages.as_download(
        "Copying the journal", call, name, "application/vnd.sqlite3", query.link("start")
    )


@cache
def _zones() -> list[str]:
    return sorted(
        each for each in available_timezones() if each == "UTC" or ("/" in each and each[:4] != "Etc/")
    )


def _require_room() -> None:
    if len(trials()) >= MOST_TRIALS:
        raise InputError(f"{MOST_TRIALS} trials are kept, which is the most. Remove one of them first.")


def _confirming(file: Path, rule_name: str, zone: str, job: Job) -> str:
    rule = TRIAL_RULES[rule_name]
    found: Preview = job.result
    inputs, numeric = trial.inputs_of(rule), [each for each in found.offers if each.is_numeric]
    # Only what leaves no doubt is filled in.
    fitting = [each for each in numeric if each.unit in trial.units_of(inputs[0])] or numeric
    stated = {each.unit for each in fitting}
    return render_template(
        "reporting/confirm_file.html",
        job=job,
        file=file,
        rule=rule,
        zone=zone,
        found=found,
        inputs=[(each, [(name, symbol(name)) for name in trial.units_of(each)]) for each in inputs],
        checks=trial.checks_of(rule),
        column=fitting[0].name if len(fitting) == len(inputs) == 1 else "",
        unit=stated.pop() if len(stated) == 1 else None,
    )


def _replay(file: Path, rule_name: str, zone: str, how: Conventions, start_time: str | None, job: Job) -> str:
    _require_room()
    rule, again = TRIAL_RULES[rule_name], job_pages.with_words_kept(query.link("job", token=job.token))
    plan = TrialPlan(
        rule=rule_name,
        columns={each.key: request.form.get(f"column_{each.key}", "") for each in trial.inputs_of(rule)},
        units={each.key: given(f"unit_{each.key}") for each in trial.inputs_of(rule)},
        baselines={each.name: given(f"baseline_{each.name}") for each in trial.checks_of(rule)},
        zone=zone,
        file_zone=given("file_zone"),
        running=request.form.get("running", ""),
        rolling=given("averaging") == "rolling",
        time_column=given("time_column"),
        tag_column=job.result.tag_column,
        skip_bad_rows=bool(given("skip_bad_rows")),
        conventions=replace(conventions(), encoding=how.encoding, sheet=how.sheet),
        more=ReplaySettings(
            start_time=start_time,
            where={column: given("where_value")} if (column := request.form.get("where")) else {},
            quality_column=request.form.get("quality_column") or (),
            good_quality=tuple(given("good_quality").split()),
            marker=dict.fromkeys(given("marker").split(), "bad"),
            means=given("means") or None,
            means_end=bool(given("means_end")),
            trust_rows=bool(given("trust_rows")),
        ),
    )
    trial.configuration(file, plan)
    begun = Trial(file.name, me().user.name, again)

    def open_it(done: Job) -> ResponseReturnValue:
        if begun.db.exists():
            begun.notes = done.result
            trials().setdefault(begun.token, begun)
        return redirect(url_for("trial.worklist", trial=begun.token), HTTPStatus.SEE_OTHER)

    call = partial(trial.try_file, file, begun.db, plan)
    return job_pages.start(
        Job("Replaying the file", call, again, open_it, role="engineer", scratch=job.scratch)
    )
