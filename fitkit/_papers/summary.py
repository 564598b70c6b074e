"""What is said about a reproduction: the headline numbers, the misprints and the counts; every check in the report."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from fitkit._bundled import cite
from fitkit._display.content import Block, Content, Table, frame_table
from fitkit._display.rounding import significant
from fitkit._messages import counted, listing
from fitkit._papers.study import VERDICTS, Cause, Check, Misprint, Study

_WIDTH = 110
_COLUMNS = ("paper", "item", "published", "computed", "tolerance", "verdict", "note")
_KEY = (
    "Only `reproduced` and `consistent` recover a paper's numbers. A `self_check` holds a paper against itself or"
    " physics. A `round_trip` uses points generated with the same constants, so it tests the code alone."
)


def checks_frame(studies: Sequence[Study]) -> pd.DataFrame:
    checks = [check for study in studies for check in study.checks]
    return pd.DataFrame({name: [getattr(check, name) for check in checks] for name in _COLUMNS})


def checks_to_read(studies: Sequence[Study]) -> pd.DataFrame:
    """With `published` as it was printed, and empty where the paper has no such number."""
    return checks_frame(studies).assign(published=[check.printed or "" for study in studies for check in study.checks])


def misprints(studies: Sequence[Study]) -> list[str]:
    return [
        f"{check.paper} {check.item if check.printed else check.item.partition(':')[0]}: {check.cause.text}"
        for study in studies
        for check in study.checks
        if isinstance(check.cause, Misprint)
    ]


def differences(studies: Sequence[Study]) -> list[str]:
    """Those that are no misprints: one line for each table and cause, with its worst case."""
    kinds: dict[tuple[str, str, Cause], list[Check]] = {}
    for check in (check for study in studies for check in study.checks):
        if check.verdict == "differs" and not isinstance(check.cause, Misprint):
            kinds.setdefault((check.paper, check.item.split(":")[0].split(",")[0], check.cause), []).append(check)
    lines = []
    for checks in kinds.values():
        worst = max(checks, key=lambda check: abs(check.computed - check.published) / check.tolerance)
        ours = significant(worst.computed, 5)
        values = f"published {worst.printed}, ours {ours}" if worst.printed else significant(worst.computed)
        more = f"; {len(checks) - 1} more like it" * (len(checks) > 1)
        lines.append(f"{worst.paper} {worst.item}: {values}{more}. {worst.cause}")
    return lines


def _table(title: str, frame: pd.DataFrame) -> Table:
    """Ours to five digits, and what the paper printed in full."""
    table, exact = frame_table(frame, 5), frame_table(frame, 10)
    for column in frame.columns.get_indexer(frame.columns.intersection(["published", "s_p"])):
        for row, full in zip(table.rows, exact.rows, strict=True):
            row[column] = full[column]
    return replace(table, title=title)


def _listed(heading: str, lines: Iterable[str]) -> str:
    filled = (
        textwrap.fill(line, _WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
        for line in lines
    )
    return "\n".join([heading, *filled])


def summary(studies: Sequence[Study]) -> Content:
    blocks: list[Block] = [_listed(f"{study.paper}:", study.headlines) for study in studies]
    alone = studies[0] if len(studies) == 1 else None
    if alone:
        blocks += [_table(title, alone.tables[title]) for title in alone.shown_tables]
    if slips := misprints(studies):
        blocks.append(_listed("Misprints:", slips))
    counts = [
        [study.paper, *(str(sum(check.verdict == verdict for check in study.checks)) for verdict in VERDICTS)]
        for study in studies
    ]
    blocks.append(Table(["paper", *VERDICTS], counts, "l" + "r" * len(VERDICTS)))
    if alone:
        blocks += [
            _listed(heading, lines)
            for heading, lines in (("Other differences:", differences(studies)), ("Remarks:", alone.remarks))
            if lines
        ]
    more = "" if alone else " `fitkit reproduce PAPER` explains what differs."
    blocks.append(textwrap.fill(f"{_KEY}{more} --json and --out hold every check.", _WIDTH))
    total = counted(sum(len(study.checks) for study in studies), "check")
    return Content(f"{total} of {listing(study.paper for study in studies)}", blocks)


def sections(studies: Sequence[Study]) -> list[tuple[str, list[Block]]]:
    found: list[tuple[str, list[Block]]] = []
    for study in studies:
        blocks: list[Block] = [cite(study.paper) + "."]
        if len(studies) > 1:
            blocks += [*differences([study]), *study.remarks]
        blocks += [_table(title, frame) for title, frame in study.tables.items() if len(frame)]
        checks = checks_to_read([study]).drop(columns="paper")
        order = checks["verdict"].map(("differs", *VERDICTS).index).argsort(kind="stable")
        found.append(
            (study.paper.capitalize(), [*blocks, replace(frame_table(checks.iloc[order]), title="Every check")])
        )
    return found
