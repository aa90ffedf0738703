"""What a form says about a file where the file itself leaves it open."""

from typing import cast, get_args

from edge.errors import FieldError
from edge.importing.conventions import Conventions, DateOrder, DecimalMark
from edge.web.work.forms import given

ENCODINGS = {
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp932": "Japanese",
    "gb18030": "Chinese",
    "cp949": "Korean",
}


def conventions() -> Conventions:
    for name, known in (
        ("date_order", get_args(DateOrder)),
        ("decimal", get_args(DecimalMark)),
        ("encoding", ENCODINGS),
    ):
        if given(name) not in ("", *known):
            raise FieldError(name, f"Choose {{{name}}} from its list.")
    return Conventions(
        cast(DateOrder | None, given("date_order") or None),
        cast(DecimalMark | None, given("decimal") or None),
        given("encoding") or None,
        given("sheet") or None,
    )
