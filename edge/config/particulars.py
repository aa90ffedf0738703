"""The `[plant]` table: what a report says of the plant and of who signs for it."""

from typing import Annotated

import msgspec

from edge.config.toml_table import Table, keys_of

KEY = "plant"
_Text = Annotated[str, msgspec.Meta(max_length=300)]


class Particulars(msgspec.Struct, frozen=True, kw_only=True):
    """Field names are the keys of `[plant]`."""

    company: _Text = ""
    address: _Text = ""
    permit: _Text = ""
    unit: _Text = ""  # the process unit that the device serves
    official: _Text = ""  # who certifies the report
    official_title: _Text = ""


def read_particulars(root: Table) -> Particulars:
    table = root.table(KEY)
    table.allow(keys_of(Particulars))
    return table.build(Particulars)
