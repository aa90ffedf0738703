"""The `[plant]` table: what a report says of the plant and of who signs for it."""

from datetime import date
from typing import Annotated

import msgspec

from edge.config.toml_table import Table, keys_of

KEY = "plant"
TEXTS = ("company", "address", "permit", "unit", "official", "official_title")
LONGEST_TEXT = 300
_Text = Annotated[str, msgspec.Meta(max_length=LONGEST_TEXT)]


class Particulars(msgspec.Struct, frozen=True, kw_only=True):
    """Field names are the keys of `[plant]`."""

    company: _Text = ""
    address: _Text = ""
    permit: _Text = ""
    unit: _Text = ""  # the process unit that the device serves
    official: _Text = ""  # who certifies the report
    official_title: _Text = ""
    subpart_u_from: date | None = None  # when its Notification of Compliance Status was due
    subpart_xxxx_yearly: bool = False  # as the purchase alternative allows, on notice

    def reporting(self, subpart: str) -> tuple[date | None, int]:
        """From when a subpart's reporting periods count, if not from New Year, and how many months each has."""
        return (
            self.subpart_u_from if subpart == "U" else None,
            12 if subpart == "XXXX" and self.subpart_xxxx_yearly else 6,
        )


def read_particulars(root: Table) -> Particulars:
    table = root.table(KEY)
    table.allow(keys_of(Particulars))
    return table.build(Particulars, subpart_u_from=table.day("subpart_u_from"))
