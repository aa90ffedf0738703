"""Every address that needs a login, with the least role that may use it."""

from edge.web.work import alarms, channels, drafts, holds, references, routine, voiding
from edge.web.work.forms import Form

FORMS: dict[str, tuple[str, Form]] = {
    "sensors": ("/sensors", Form("viewer", channels.sensors)),
    "alarm": ("/alarms/<alarm_id>", Form("operator", alarms.screen, alarms.answer)),
    "work": ("/work", Form("technician", channels.start)),
    "channel": ("/work/channel", Form("technician", channels.menu)),
    "done": ("/work/done", Form("technician", channels.done)),
    "references": ("/work/references", Form("technician", references.screen, references.change)),
    "check": ("/work/check", Form("technician", routine.screen, routine.step)),
    "hold": ("/work/hold", Form("technician", holds.hold_screen, holds.hold)),
    "release": ("/work/release", Form("technician", holds.release_screen, holds.release)),
    "replace": ("/work/replace", Form("technician", holds.replace_screen, holds.replace)),
    "inspect": ("/work/inspect", Form("technician", drafts.inspection_screen, drafts.inspect)),
    "points": ("/work/points/<activity>", Form("technician", drafts.points_screen, drafts.judge_points)),
    "confirm": ("/work/confirm/<token>", Form("technician", drafts.screen, drafts.record)),
    "void": ("/void/<int:seq>", Form("engineer", voiding.screen, voiding.void)),
}
