"""The addresses of the reporting pages. Anyone who may look sees a page, and its forms need a login."""

from collections.abc import Callable

from flask.typing import ResponseReturnValue

from edge.actions.users import Role
from edge.web import downloads, job_pages
from edge.web.reporting import baselines, monthly, particulars, signing, trying, worklist
from edge.web.work.forms import Form

Pages = dict[str, tuple[str, Callable[..., ResponseReturnValue]]]
Forms = dict[str, tuple[str, Form]]


def _form(
    role: Role, screen: Callable[..., ResponseReturnValue], step: Callable[..., str], *, large: bool = False
) -> Form:
    return Form(role, screen, step, at_device=False, large=large)


_JOB: Pages = {"job": ("/jobs/<token>", job_pages.job)}
_ANSWER: Forms = {"answer": ("/jobs/<token>/answer", _form("viewer", job_pages.job, job_pages.answer))}

# Of a device and of a whole site.
PAGES: Pages = _JOB | {
    "worklist": ("/worklist", worklist.screen),
    "worklist_workbook": ("/worklist.xlsx", worklist.workbook),
    "monthly": ("/monthly", monthly.screen),
    "template": ("/monthly/template", monthly.template),
    "particulars": ("/particulars", particulars.screen),
    "sign": ("/sign", signing.screen),
    "signed": ("/signed/<sha256>", signing.file),
    "report": ("/report", downloads.report),
}
FORMS: Forms = _ANSWER | {
    "give_causes": ("/worklist/causes", _form("operator", worklist.screen, worklist.give, large=True)),
    "take_workbook": ("/worklist/workbook", _form("operator", worklist.screen, worklist.upload, large=True)),
    "take_back": ("/worklist/shutdowns", _form("engineer", worklist.screen, worklist.take_shutdown_back)),
    "mark_done": ("/worklist/calendar", _form("engineer", worklist.screen, worklist.mark)),
    "judge_months": ("/monthly/judge", _form("engineer", monthly.screen, monthly.judge, large=True)),
    "enter_particulars": ("/particulars/enter", _form("engineer", particulars.screen, particulars.enter)),
    "verify": ("/sign/verify", _form("engineer", signing.screen, signing.verify)),
    "sign_now": ("/sign/now", _form("engineer", signing.screen, signing.sign)),
}

# Of a device alone.
DEVICE_PAGES: Pages = {
    "episode_chart": ("/worklist/chart.svg", worklist.chart),
    "baselines": ("/baselines", baselines.screen),
}
DEVICE_FORMS: Forms = {
    "propose": ("/baselines/propose", _form("engineer", baselines.screen, baselines.propose))
}

# Below /try, where there is no device.
TRYING_PAGES: Pages = _JOB
TRYING_FORMS: Forms = _ANSWER | {
    "start": ("", _form("engineer", trying.screen, trying.upload, large=True)),
    "remove": ("/remove", _form("engineer", trying.screen, trying.remove)),
    "journal": ("/<token>/journal.db", Form("engineer", trying.journal, at_device=False)),
}
