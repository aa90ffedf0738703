"""A page that is made to be printed, as a PDF."""

import contextlib
import io
import logging

from edge.errors import CpmsError


def as_pdf(page: str) -> bytes:
    """The page holds all that it needs, and nothing is fetched."""
    for name in ("weasyprint", "fontTools"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # where it prints advice of its own
            import weasyprint
    except (ImportError, OSError):
        raise CpmsError(
            "A PDF needs Pango and WeasyPrint: run `sudo apt install libpangoft2-1.0-0`, and install cpms with its "
            "extra `pdf`. Or name an .html file, and print that from a browser."
        ) from None
    fetcher = weasyprint.URLFetcher(allowed_protocols=())
    return bytes(weasyprint.HTML(string=page, url_fetcher=fetcher).write_pdf())
