"""The table of each material's HAP contents."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from difflib import SequenceMatcher
from itertools import combinations
from pathlib import Path

from edge.errors import InputError
from edge.importing.conventions import Conventions
from edge.importing.notes import quoted
from edge.importing.tables import Table, open_table
from edge.monthly.columns import flags, labels, shares, unified
from edge.records.monthly import HapContent

MAX_HAPS = 300

_REQUIRED = {
    "material": ("product",),
    "hap": (),
    "fraction": ("percent", "hap_fraction", "hap_percent", "mass_fraction", "weight_percent"),
}
_OPTIONAL = {"listed": (), "method": (), "reacted": ("reacted_fraction", "reacted_percent")}


def read_haps(path: Path, conventions: Conventions, notes: list[str]) -> dict[str, list[HapContent]]:
    """By the material's folded name. A Method 311 result governs (40 CFR 63.5994(a))."""
    table = open_table(path, _REQUIRED, _OPTIONAL, conventions)
    notes += table.notes
    materials: dict[str, dict[str, HapContent]] = defaultdict(dict)
    stated: dict[tuple[str, str, bool], HapContent] = {}
    first_named: dict[str, HapContent] = {}
    last_row = {}
    for row, content in enumerate(_contents(table)):
        material, hap = content.material.casefold(), content.hap
        last_row[material] = row
        if content.fraction and first_named.setdefault(hap, content).listed != content.listed:
            raise table.error(row, "listed", f"differs from an earlier row for {content.hap}. Correct one.")
        if stated.setdefault((material, hap, content.method_311), content) != content:
            raise table.error(
                row,
                "hap",
                "is given twice for this material. Remove one, or name a new formula as a new material.",
            )
        if content.method_311 or hap not in materials[material]:
            materials[material][hap] = content
    if len(first_named) > MAX_HAPS:
        raise InputError(f"{table.name} names more than the limit of {MAX_HAPS} HAP. Check its 'hap' column.")
    notes += _look_alikes(table, first_named)
    for material, contents in materials.items():
        if sum(content.fraction for content in contents.values()) > 1:
            raise table.error(
                last_row[material], "fraction", "brings this material's HAP above 100 %. Correct it."
            )
    return {material: [contents[hap] for hap in sorted(contents)] for material, contents in materials.items()}


def _look_alikes(table: Table, haps: Iterable[str]) -> list[str]:
    """One HAP under two names would be held to its limit in two parts."""
    return [
        f"Warning: {table.name} has {quoted(one)} and {quoted(other)}, which are judged apart. "
        "If they are one HAP, give them one name."
        for one, other in combinations(haps, 2)
        if abs(len(one) - len(other)) <= 2
        and SequenceMatcher(None, one[:40].lower(), other[:40].lower()).ratio() >= 0.85
    ][:10]


def _contents(table: Table) -> list[HapContent]:
    materials, haps = labels(table, "material", required=True), labels(table, "hap", required=True)
    listed, methods, reacted = flags(table, "listed"), table.texts("method"), shares(table, "reacted")
    haps = unified(haps)
    contents = []
    for row, fraction in enumerate(shares(table, "fraction")):
        if fraction is None:
            raise table.error(row, "fraction", "is empty. Enter the HAP's share by mass, or 0.")
        if fraction and listed[row] is None:
            raise table.error(
                row, "listed", "has no value. Say yes or no: is this a listed HAP of subpart XXXX?"
            )
        contents.append(
            HapContent(
                material=materials[row],
                hap=haps[row],
                fraction=fraction,
                listed=bool(listed[row]),
                method_311="311" in methods[row],
                reacted=reacted[row] or Decimal(0),
            )
        )
    return contents
