"""The record of how a table was read, which travels with the DataFrame."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from fitkit._chemistry.quantities import QUANTITIES, UNCERTAINTY_PREFIX

LINE = "line"  # the name of the index: each row's line in its file
ORIGIN, GENERATED = "origin", "reconstructed"  # the column, and its value, that mark generated points


@dataclass
class Provenance(dict[str, Any]):
    """An empty dict underneath, only because pandas writes `attrs` as JSON. Never changed once attached."""

    source: str = ""
    checksum: str = ""
    citation: str = ""
    # header, name, unit, and optionally the symbol, factor and offset with which the values were written
    columns: list[dict[str, Any]] = field(default_factory=list)
    left_out: list[tuple[int, str, str]] = field(default_factory=list)  # line, reason, text
    notices: list[str] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # raised when that column is needed
    unitless: list[str] = field(default_factory=list)
    derived: list[str] = field(default_factory=list)
    salt: list[str] = field(default_factory=list)
    solvent: str | None = None
    equivalents: list[float] = field(default_factory=list)

    def __deepcopy__(self, _: Any) -> Provenance:
        return self  # pandas copies attrs on nearly every operation

    def as_json(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def column(self, name: str) -> dict[str, Any]:
        return next((column for column in self.columns if column["name"] == name), {})

    def unit_of(self, name: str) -> str:
        """Empty where it is not known."""
        known = name.removeprefix(UNCERTAINTY_PREFIX)
        if known in self.unitless:
            return ""
        return QUANTITIES[known].unit if known in QUANTITIES else self.column(name).get("unit", "")

    def place(self, label: Any, by_line: bool) -> str:
        """Where a row is, for a message."""
        return f"{self.source + ', ' if self.source else ''}{'line' if by_line else 'row'} {label}"


_UNREAD = Provenance()


def provenance_of(table: pd.DataFrame) -> Provenance:
    found = table.attrs.get("fitkit")
    return found if isinstance(found, Provenance) else _UNREAD


def was_read(table: pd.DataFrame) -> bool:
    return provenance_of(table) is not _UNREAD


def attach(table: pd.DataFrame, provenance: Provenance) -> pd.DataFrame:
    table.attrs["fitkit"] = provenance
    return table
