"""What is said about a reproduction: a screenful with the differences first, and every check for the report."""

import textwrap
from collections.abc import Sequence
from dataclasses import asdict, replace

import pandas as pd

from fitkit._display.content import Block, Content, Table, frame_table
from fitkit._display.rounding import significant
from fitkit._messages import counted, listing
from fitkit._papers.study import VERDICTS, Check, Study
from fitkit._tables.bundled import cite

_WIDTH = 110
_KEY = (
    "A round_trip uses points generated with the same constants, so it tests the code and not the paper. --json and"
    " --out hold every check."
)


def checks_frame(studies: Sequence[Study]) -> pd.DataFrame:
    return pd.DataFrame([asdict(check) for study in studies for check in study.checks]).drop(columns="cause")


def differences(studies: Sequence[Study]) -> list[str]:
    """One line for each table and cause, with its worst case."""
    kinds: dict[tuple[str, str, str], list[Check]] = {}
    for check in (check for study in studies for check in study.checks if check.verdict == "differs"):
        kinds.setdefault((check.paper, check.item.split(":")[0].split(",")[0], check.cause), []).append(check)
    lines = []
    for checks in kinds.values():
        worst = max(checks, key=lambda check: abs(check.computed - check.published) / check.tolerance)
        more = f"; {len(checks) - 1} more like it" * (len(checks) > 1)
        line = (
            f"{worst.paper} {worst.item}: ours {significant(worst.computed, 5)}, published {worst.published:g}{more}."
            f" {worst.cause}"
        )
        lines.append(line)
    return lines


def summary(studies: Sequence[Study]) -> Content:
    counts = [
        [study.paper, *(str(sum(check.verdict == verdict for check in study.checks)) for verdict in VERDICTS)]
        for study in studies
    ]
    lines = [textwrap.fill(line, _WIDTH, initial_indent="- ", subsequent_indent="  ") for line in differences(studies)]
    blocks: list[Block] = [
        "\n".join(["Differences from the papers:", *lines]) if lines else "No check differs.",
        Table(["paper", *VERDICTS], counts, "l" + "r" * len(VERDICTS)),
    ]
    if len(studies) == 1:
        for title in studies[0].headlines:
            blocks.append(replace(frame_table(studies[0].tables[title], 5), title=title))
    remarks = [f"{study.paper}: {remark}" for study in studies for remark in study.remarks]
    blocks.append("\n".join(textwrap.fill(text, _WIDTH, subsequent_indent="  ") for text in (*remarks, _KEY)))
    return Content(
        f"{counted(sum(len(study.checks) for study in studies), 'check')} of"
        f" {listing(study.paper for study in studies)}",
        blocks,
    )


def sections(studies: Sequence[Study]) -> list[tuple[str, list[Block]]]:
    found: list[tuple[str, list[Block]]] = []
    for study in studies:
        blocks: list[Block] = [cite(study.paper) + "."]
        blocks += [replace(frame_table(frame, 5), title=title) for title, frame in study.tables.items() if len(frame)]
        checks = checks_frame([study]).drop(columns="paper")
        order = checks["verdict"].map(("differs", *VERDICTS).index).argsort(kind="stable")
        found.append(
            (study.paper.capitalize(), [*blocks, replace(frame_table(checks.iloc[order]), title="Every check")])
        )
    return found
