"""The paths and names that modules of `edge` had when they were released, for programs that still use them.

Importing an old path gives a DeprecationWarning, and a module that passes each name on to where it now is.
Nothing in cpms imports an old path, so this file is loaded only when some other program asks for one.
"""

import warnings
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any

# The old path, the new one, and each name that is not found there as it was. Such a name is now at "module",
# at ":name" in the new module, or at "module:name".
MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "edge.calibrating": ("calibration", {}),
    "edge.calibrating.attendance": (
        "edge.recorder.calibration_link",
        {
            "Attendance": ":CalibrationLink",
            "ATTEND": "edge.store.control_socket",
            "BEAT_S": "edge.store.control_socket",
            "PROBE": "edge.store.control_socket",
            "Probe": "edge.store.control_socket",
        },
    ),
    "edge.calibrating.carrying": ("edge.rules.calibration_state", {}),
    "edge.calibrating.certificate": ("edge.reports.certificate", {}),
    "edge.calibrating.concerns": ("edge.alarms.calibration", {"of_duties": ":of_due_work"}),
    "edge.calibrating.dossier": (
        "calibration.history",
        {"Dossier": ":ChannelHistory", "Dossiers": "edge.rules.calibration_state:RecordedHistories"},
    ),
    "edge.calibrating.duties": (
        "calibration.due_dates",
        {
            "Duty": ":DueWork",
            "duties": "edge.rules.calibration_state:work_due",
            "face_velocity_units": "edge.rules.calibration_state",
        },
    ),
    "edge.calibrating.holds": ("calibration.holds", {"release": "edge.actions.calibration"}),
    "edge.calibrating.limits": ("calibration.allowances", {}),
    "edge.calibrating.response": ("edge.recorder.daily_response", {}),
    "edge.calibrating.routine": (
        "edge.actions.calibration_session",
        {
            "Routine": ":CalibrationSession",
            "probe": "edge.actions.installed_channel:InstalledChannel.probe",
            "require_recorder": "edge.actions.installed_channel:InstalledChannel.require_recorder",
            "as_decimal": "calibration.routine",
        },
    ),
    "edge.calibrating.spans": ("calibration.downtime", {"service_spans": "edge.rules.calibration_state"}),
    "edge.calibrating.steward": (
        "edge.recorder.calibration_monitor",
        {
            "Steward": ":CalibrationMonitor",
            "terms_of": ":overrides_of",
            "consequences": "edge.store.calibration_events",
        },
    ),
    "edge.calibrating.subject": ("edge.actions.installed_channel", {"Subject": ":InstalledChannel"}),
    "edge.calibrating.trends": ("calibration.drift", {}),
    "edge.calibrating.wording": ("calibration.wording", {}),
    "edge.cli.calibrate_by_hand": ("edge.cli.calibrate.manual", {}),
    "edge.cli.calibrate_dialog": ("edge.cli.calibrate.dialog", {}),
    "edge.cli.calibrate_holds": ("edge.cli.calibrate.holds", {}),
    "edge.cli.calibrate_input": (
        "edge.cli.calibrate.prompts",
        {"require_few": "edge.actions.installed_channel:InstalledChannel.require_references"},
    ),
    "edge.cli.calibrate_live": ("edge.cli.calibrate.live", {}),
    "edge.cli.calibrate_text": ("edge.cli.output.calibration", {}),
    "edge.cli.calibrate_views": ("edge.cli.calibrate.history", {}),
    "edge.cli.calibrate_waiting": ("edge.cli.calibrate.stability", {}),
    "edge.cli.fleet_text": ("edge.cli.output.fleet", {}),
    "edge.cli.log_options": ("edge.cli.options.logger_files", {}),
    "edge.cli.monthly_text": ("edge.cli.output.monthly", {}),
    "edge.cli.report_text": ("edge.cli.output.report", {}),
    "edge.cli.revising": (
        "edge.cli.output.revisions",
        {
            "by_option": "edge.cli.options",
            "note_option": "edge.cli.options",
            "yes_option": "edge.cli.options",
            "dry_run_option": "edge.cli.options",
            "moment": "edge.actions.fields",
        },
    ),
    "edge.cli.status_text": ("edge.cli.output.status", {}),
    "edge.cli.table_options": ("edge.cli.options.tables", {}),
    "edge.cli.terminal": ("edge.cli.output.terminal", {}),
    "edge.collector.aside": ("edge.collector.quarantine", {"Aside": ":Quarantine"}),
    "edge.collector.chain": ("edge.collector.sequencer", {"Chain": ":Sequencer"}),
    "edge.collector.device": ("edge.collector.device_handler", {"Device": ":DeviceHandler"}),
    "edge.collector.layout": (
        "edge.collector.folder_layout",
        {"pulse_file": ":heartbeat_file", "aside_folder": ":quarantine_folder"},
    ),
    "edge.collector.notes": (
        "edge.collector.state_files",
        {"Pulse": ":Heartbeat", "PULSE_EVERY": ":HEARTBEAT_EVERY"},
    ),
    "edge.collector.schemas": ("edge.publishing.schemas", {}),
    "edge.collector.shelf": ("edge.collector.replicas", {"Shelf": ":ReplicaPool"}),
    "edge.config.performance": ("edge.performance_test.settings", {}),
    "edge.config.table": ("edge.config.toml_table", {}),
    "edge.doctor.case": ("edge.doctor.installation", {"Case": ":Installation"}),
    "edge.doctor.wiring": (
        "edge.doctor.sensors",
        {"Node": "edge.doctor.buses", "nodes": "edge.doctor.buses", "check_buses": "edge.doctor.buses"},
    ),
    "edge.importing.batch": ("edge.records.batch", {}),
    "edge.installing.templates": ("edge.installing.initial_config", {}),
    "edge.journal.arrival": ("edge.journal.payload_decoder", {}),
    "edge.journal.bulk": ("edge.journal.bulk_reader", {"Skimmed": ":BulkReader"}),
    "edge.journal.copying": ("edge.journal.replica", {}),
    "edge.journal.damage": ("edge.journal.damaged_file", {"Remains": ":DamagedFile"}),
    "edge.journal.draft": ("edge.journal.pending", {"Draft": ":PendingRecords"}),
    "edge.journal.lineage": ("edge.journal.predecessors", {}),
    "edge.journal.newest": ("edge.journal.recent", {}),
    "edge.journal.outbox": ("edge.publishing.outbox", {}),
    "edge.journal.salvage": ("edge.journal.recovered", {"Salvage": ":RecoveredJournal"}),
    "edge.journal.trends": ("edge.journal.downsampling", {}),
    "edge.monthly.days": ("edge.monthly.credit_days", {}),
    "edge.monthly.performance": ("edge.performance_test.evaluation", {}),
    "edge.monthly.runs": ("edge.performance_test.run_tables", {}),
    "edge.monthly.tables": ("edge.monthly.plant_tables", {}),
    "edge.monthly.verdicts": ("edge.monthly.credit_verdicts", {}),
    "edge.phrases": ("edge.rules.phrases", {}),
    "edge.recorder.baselines": (
        "edge.actions.baseline_register",
        {"Heading": ":BaselineHeading", "Register": ":BaselineRegister"},
    ),
    "edge.recorder.beacon": ("edge.recorder.status_output", {"Beacon": ":StatusOutput"}),
    "edge.recorder.control": ("edge.store.control_socket", {}),
    "edge.recorder.entering": ("edge.store.entering", {"ENTER": "edge.store.control_socket"}),
    "edge.recorder.episodes": ("edge.recorder.fault_events", {"Episodes": ":FaultEvents"}),
    "edge.recorder.followups": ("edge.store.verdict_events", {"Followups": ":VerdictEvents"}),
    "edge.recorder.guards": (
        "edge.recorder.flagging",
        {"Guards": ":QualityFlagger", "Terms": ":CalibrationOverride"},
    ),
    "edge.recorder.instruments": ("edge.recorder.sensors", {"Instruments": ":Sensors"}),
    "edge.recorder.keeper": ("edge.recorder.runner", {"Keeper": ":RecorderRunner"}),
    "edge.recorder.lookout": ("edge.recorder.early_warning", {"Lookout": ":EarlyWarnings"}),
    "edge.recorder.office": ("edge.store.office", {}),
    "edge.recorder.replay": ("edge.actions.replay", {}),
    "edge.recorder.scribe": ("edge.store.session", {"Scribe": ":JournalSession"}),
    "edge.recorder.service": ("edge.recorder.loop", {"Service": ":ScanLoop"}),
    "edge.recorder.storage": ("edge.recorder.commit_policy", {"Storage": ":CommitPolicy"}),
    "edge.recorder.succession": ("edge.store.recovery", {}),
    "edge.recorder.supervisor": ("edge.sd_notify", {}),
    "edge.recorder.timekeeper": ("edge.recorder.scan_clock", {"Timekeeper": ":ScanClock"}),
    "edge.records.figures": ("edge.records.averages", {}),
    "edge.records.origin": ("edge.records.journal_header", {}),
    "edge.records.setup": ("edge.records.configuration", {}),
    "edge.reports.annotating": (
        "edge.actions.annotation_targets",
        {"Aim": ":AnnotationTarget", "aim_at": ":target_at"},
    ),
    "edge.reports.archive": (
        "edge.store.journal_set",
        {"Archive": ":JournalSet", "Volume": ":RecordedJournal"},
    ),
    "edge.reports.concerns": ("edge.reports.caveats", {"statement": "edge.reports.sentences"}),
    "edge.reports.flat": ("edge.reports.csv_rows", {}),
    "edge.reports.pictures": ("edge.reports.report_charts", {}),
    "edge.reports.statements": ("edge.store.annotations", {"Statement": ":StoredAnnotation"}),
    "edge.reports.timesheet": (
        "edge.reports.time_accounting",
        {"Sheet": ":TimeAccount", "timesheets": ":time_accounts"},
    ),
    "edge.reports.unexplained": (
        "edge.reports.missing_causes",
        {"writable": "edge.store.journal_set:JournalSet.writable.fget"},
    ),
    "edge.reports.upkeep": ("edge.reports.maintenance", {}),
    "edge.reports.words": ("edge.reports.formatting", {}),
    "edge.rules.bed": ("edge.rules.carbon_bed", {"Bed": ":CarbonBed"}),
    "edge.rules.book": ("edge.rules.history", {}),
    "edge.rules.carrying": ("edge.rules.carry_over", {}),
    "edge.rules.counting": ("edge.rules.valid_readings", {}),
    "edge.rules.facts": (
        "edge.rules.entered_state",
        {"Facts": ":EnteredState", "Service": ":ControlStatus", "facts_of": ":entered_state_of"},
    ),
    "edge.rules.grid": ("edge.rules.periods", {}),
    "edge.rules.issuer": ("edge.rules.revisions", {"Issuer": ":VerdictWriter"}),
    "edge.rules.ledger": ("edge.rules.engine", {"Ledger": ":AveragingEngine"}),
    "edge.rules.levels": ("edge.rules.baselines", {"Levels": ":BaselineSchedule"}),
    "edge.rules.monthly.measures": ("edge.rules.monthly.table_units", {}),
    "edge.rules.monthly.performance": ("edge.performance_test.equations", {}),
    "edge.rules.monthly.schedule": ("edge.rules.monthly.months", {}),
    "edge.rules.monthly.working": ("edge.rules.monthly.calculation_steps", {}),
    "edge.rules.outlook": ("edge.rules.forecast", {}),
    "edge.rules.performance": ("edge.rules.baseline_runs", {"PerformanceTest": ":BaselineRuns"}),
    "edge.rules.regeneration": ("edge.rules.carbon_bed_cycle", {}),
    "edge.rules.tally": ("edge.rules.hourly_average", {"Tally": ":HourAccumulator"}),
    "edge.status": ("edge.alarms", {}),
    "edge.status.fleet": ("edge.actions.fleet", {}),
    "edge.status.live": (
        "edge.records.live",
        {
            "GLANCE": "edge.store.control_socket",
            "Diagnosis": "edge.store.control_socket",
            "Glance": "edge.store.control_socket:RecorderState",
        },
    ),
    "edge.status.notices": ("edge.alarms.notices", {}),
    "edge.status.snapshot": ("edge.actions.status", {}),
    "edge.status.standing": (
        "edge.alarms.health",
        {"is_beyond_saving": "edge.alarms.check_states", "is_past_limit": "edge.alarms.check_states"},
    ),
    "edge.web.access": ("edge.web.auth", {"Door": ":Authenticator"}),
    "edge.web.causes": ("edge.reports.stated_causes", {}),
    "edge.web.device": ("edge.web.request_context", {"Shelf": ":JournalSource", "Device": ":DeviceJournals"}),
    "edge.web.figures": ("edge.web.charts", {}),
    "edge.web.formats": ("edge.web.filters", {}),
    "edge.web.headline": ("edge.actions.headline", {}),
    "edge.web.policy": ("edge.web.security_headers", {}),
    "edge.web.progress": (
        "edge.alarms.check_states",
        {"Progress": ":CheckState", "progress": ":check_states"},
    ),
}


def spec_for(path: str) -> ModuleSpec | None:
    if path not in MOVED:
        return None
    return ModuleSpec(path, _Forwarder(), is_package=any(old.startswith(f"{path}.") for old in MOVED))


class _Forwarder(Loader):
    def exec_module(self, module: ModuleType) -> None:
        new, elsewhere = MOVED[module.__name__]
        warnings.warn(f"{module.__name__} has moved to {new}.", DeprecationWarning, stacklevel=2)
        if hasattr(module, "__path__"):  # The packages that have gone held nothing but their modules.
            return

        def find(name: str) -> Any:
            where, _, called = elsewhere.get(name, "").partition(":")
            return attrgetter(called or name)(import_module(where or new))

        names = {name for name in vars(import_module(new)) if not name.startswith("_")} | elsewhere.keys()
        vars(module).update({name: find(name) for name in names})
