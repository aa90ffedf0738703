"""What a browser may do with a response."""

from flask import Response

_NOTHING = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"
_PAGE = (
    f"{_NOTHING}; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'"
)
_DOCUMENT = f"{_NOTHING}; style-src 'unsafe-inline'; form-action 'none'"


def restrict(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", _PAGE)
    # A page from a cache would pass for the present.
    response.headers["Cache-Control"] = "no-store"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "no-referrer"
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    return response


def document(html: str) -> Response:
    """A self-contained report or certificate, which carries its own style and may run no script."""
    return Response(html, headers={"Content-Security-Policy": _DOCUMENT})
