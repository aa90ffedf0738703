"""A page that is made to be printed, as a PDF."""

import contextlib
import gc
import io
import logging
from collections.abc import Callable

from edge.errors import CpmsError


class _Pages(logging.Handler):
    """WeasyPrint tells how far it is only through its log."""

    def __init__(self, laid_out: Callable[[int], None]) -> None:
        super().__init__()
        self._laid_out = laid_out

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).endswith("Page %d") and isinstance(record.args, tuple):
            self._laid_out(int(str(record.args[0])))


def as_pdf(page: str, laid_out: Callable[[int], None] = lambda _: None) -> bytes:
    """The page holds all that it needs, and nothing is fetched. `laid_out` is given each sheet's number."""
    for name in ("weasyprint", "fontTools"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # where it prints advice of its own
            import weasyprint
    except (ImportError, OSError):
        raise CpmsError(
            "A PDF needs Pango and WeasyPrint: run `sudo apt install libpangoft2-1.0-0`, and install cpms with its "
            "extra `pdf`. Or take the HTML, and print that from a browser."
        ) from None
    steps = logging.getLogger("weasyprint.progress")
    steps.setLevel(logging.INFO)
    steps.handlers, steps.propagate = [_Pages(laid_out)], False
    fetcher = weasyprint.URLFetcher(allowed_protocols=())
    gc.disable()  # a layout keeps nearly all that it makes, so looking for garbage only slows it
    try:
        return bytes(weasyprint.HTML(string=page, url_fetcher=fetcher).write_pdf())
    finally:
        gc.enable()
