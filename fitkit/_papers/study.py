"""The record of one paper's checks. All verdicts are decided here."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fitkit._display.pages import Picture
from fitkit._papers.printed import Row, half_unit, printed_rows

VERDICTS = ("reproduced", "consistent", "round_trip", "differs", "needs_data")
UNKNOWN_CAUSE = "The cause is unknown."
ROUND_TRIP = "From points generated with the published constants: this tests the code, not the paper."
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Check:
    paper: str
    item: str  # where in the paper, a colon, and what
    published: float
    computed: float
    tolerance: float
    verdict: str
    note: str
    cause: str = ""  # of a difference; the summary lists each once


@dataclass(frozen=True)
class Allowance:
    """A tolerance beyond the printed precision, with its reason."""

    size: float
    reason: str


def two_errors(*stderrs: float) -> Allowance:
    """For the same constant from two sets of measurements."""
    size = 2 * math.hypot(*(stderr for stderr in stderrs if math.isfinite(stderr)))
    return Allowance(size, "The points are not the authors' own, so the tolerance is two combined standard errors.")


class Study:
    def __init__(self, paper: str) -> None:
        self.paper = paper
        self.checks: list[Check] = []
        self.tables: dict[str, pd.DataFrame] = {}  # results that have no printed counterpart, or gather several
        self.headlines: list[str] = []  # the titles of those that the summary shows
        self.remarks: list[str] = []
        self.pictures: list[Picture] = []
        self.generated = False  # whether the numbers now being checked come from generated points
        self._rows: dict[int, list[Row]] = {}
        self._covered: set[tuple[Row, str]] = set()

    def rows(self, number: int, keys: Sequence[str], conditions: Sequence[str] = ()) -> list[Row]:
        if number not in self._rows:
            self._rows[number] = printed_rows(self.paper, number, keys, conditions)
        return self._rows[number]

    def compare(
        self,
        item: str,
        published: str | float,
        computed: float,
        note: str,
        allowance: Allowance | None = None,
        cause: str = UNKNOWN_CAUSE,
    ) -> None:
        """Text as `published` brings its printed precision along."""
        precision = half_unit(published) if isinstance(published, str) else 0.0
        difference = abs(computed - float(published))
        if difference <= precision * _ROUNDING:
            self._add(item, published, computed, precision, "reproduced", note)
        elif allowance is None:
            self._add(item, published, computed, precision, "differs", note, cause)
        else:
            tolerance = precision + allowance.size
            verdict = "consistent" if difference <= tolerance * _ROUNDING else "differs"
            self._add(item, published, computed, tolerance, verdict, f"{note} {allowance.reason}", cause)

    def claim(
        self, item: str, limit: str, computed: float, note: str, *, at_most: bool, cause: str = UNKNOWN_CAUSE
    ) -> None:
        """A number that the paper says stays on one side of a limit."""
        excess = (computed - float(limit)) * (1 if at_most else -1)
        verdict = "reproduced" if excess <= half_unit(limit) * _ROUNDING else "differs"
        self._add(
            f"{item} ({'upper' if at_most else 'lower'} limit)", limit, computed, half_unit(limit), verdict, note, cause
        )

    def needs_data(self, item: str, published: str | float, note: str, nearest: float = math.nan) -> None:
        """`nearest` is a related number from what is at hand."""
        self._add(item, published, nearest, math.nan, "needs_data", note)

    def cell(
        self,
        row: Row,
        column: str,
        computed: float,
        note: str,
        allowance: Allowance | None = None,
        cause: str = UNKNOWN_CAUSE,
    ) -> None:
        """A misprinted cell gets two checks: as printed, and as corrected."""
        item, printed, corrected = self.cover(row, [column]), row.printed[column], row.corrected[column]
        if printed != corrected:
            self.compare(item, printed, computed, note, allowance, f"A misprint for {corrected}.")
            item += ", corrected"
        self.compare(item, corrected, computed, note, allowance, cause)

    def cover(self, row: Row, columns: Iterable[str]) -> str:
        """Marks the cells as checked, and gives the name of the check."""
        self._covered.update((row, column) for column in columns)
        return f"{row.table}, {row.label}: {', '.join(columns)}"

    def leave_rest(self, needed: Callable[[Row], str]) -> None:
        """Every printed constant without a verdict so far needs data. `needed` says which."""
        for rows in self._rows.values():
            for row in rows:
                for column in row.constants:
                    if (row, column) not in self._covered:
                        misprint = f" It is a misprint for {row.corrected[column]}." * (
                            row.printed[column] != row.corrected[column]
                        )
                        self.needs_data(self.cover(row, [column]), row.printed[column], needed(row) + misprint)

    def table(self, title: str, rows: Any, headline: bool = False) -> None:
        title += " (generated points, not measurements)" * self.generated
        self.tables[title] = pd.DataFrame(rows)
        self.headlines += [title] * headline

    def figure(self, name: str, caption: str, draw: Callable[[], Any]) -> None:
        self.pictures.append(Picture(f"{self.paper}-{name}", f"{self.paper.capitalize()}, {caption}", draw))

    def _add(
        self,
        item: str,
        published: str | float,
        computed: float,
        tolerance: float,
        verdict: str,
        note: str,
        cause: str = "",
    ) -> None:
        if self.generated and verdict != "needs_data":
            verdict, note = verdict if verdict == "differs" else "round_trip", f"{note} {ROUND_TRIP}"
        cause = cause if verdict == "differs" else ""
        self.checks.append(
            Check(
                self.paper,
                item,
                float(published),
                float(computed),
                tolerance,
                verdict,
                f"{cause} {note}".strip(),
                cause,
            )
        )
