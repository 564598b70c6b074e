"""Several series next to each other under an ordinary header: whole tables, or columns of one property."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fitkit._chemistry.quantities import PROPERTIES
from fitkit._messages import listing
from fitkit._tables.grid.cells import is_empty, parse_numbers, text_of
from fitkit._tables.headers.header import parse_header
from fitkit._tables.regions.block import Block, Series, in_long_form
from fitkit._tables.regions.conditions import AXES, SERIES, conditions_in, conditions_in_cells

REPLICATE = "replicate"
_MEASURED = (*PROPERTIES, "resistivity", "resistance", "conductance")
_REPEATABILITY = 0.1  # numbered columns that differ by more are different samples


def spanning(cells: list[str], width: int) -> list[str]:
    """Each heading also over the empty cells to its right."""
    spread = [*cells, *[""] * width][:width]
    for index in range(1, width):
        spread[index] = spread[index] or spread[index - 1]
    return spread


def heading_conditions(heading: str) -> dict[str, str]:
    """Of a heading over some columns, which may also name their quantity."""
    header = parse_header(heading)
    if header.quantity() is None or header.named is None:
        return conditions_in(heading) if heading else {}
    said = {"salt": header.remarks.salt, "T": header.remarks.stated_at, SERIES: header.remarks.label}
    return {name: cell for name, cell in said.items() if cell}


def _kinds(block: Block) -> list[str | None]:
    return [None if header.uncertainty else header.quantity() for header in map(parse_header, block.headers)]


def _is_picked(block: Block, columns: Collection[int], picked: Collection[str]) -> bool:
    """Whether the user asks for one of these columns by itself."""
    titles = [block.headers[index] for index in columns]
    names = {*titles, *(parse_header(title).symbol for title in titles if parse_header(title).remarks.any)}
    return not names.isdisjoint(picked) or any(name.isdecimal() for name in picked)


def side_by_side(block: Block, picked: Collection[str]) -> list[Block] | None:
    kinds = _kinds(block)
    keys = [kind or title for kind, title in zip(kinds, block.headers, strict=True)]
    counts = Counter(keys)
    opening = next((key for key in keys if key and counts[key] > 1), None)
    starts = [index for index, key in enumerate(keys) if key == opening]
    spans = [range(start, end) for start, end in pairwise([*starts, len(keys)])]
    held = [{kinds[index] for index in span} for span in spans]
    if not spans or any(own.isdisjoint(AXES) or own.isdisjoint(_MEASURED) for own in held):
        return None
    axes = [next(index for index in span if kinds[index] in AXES) for span in spans]
    measured = Counter(kind for own in held for kind in own.intersection(_MEASURED))
    if max(measured.values()) == 1 and all(block.columns[index] == block.columns[axes[0]] for index in axes):
        return None  # one table, which repeats its first column for the eye
    if _is_picked(block, range(starts[0], len(keys)), picked):
        return None
    said = [_titles_over(block, span) for span in spans]
    if not all(said):
        distinct = max(measured.values()) > 1 and _overlap(block, axes)
        said = [{SERIES: str(number)} if distinct else {} for number in range(1, len(spans) + 1)]
    series = [
        Series({index: block.headers[index] for index in span if _is_used(block, index)}, conditions)
        for span, conditions in zip(spans, said, strict=True)
    ]
    notice = f"{block.source} has {len(spans)} tables side by side, which were read as one."
    block = replace(block, notices=[*block.notices, notice + _giving(said)])
    return in_long_form(block, range(starts[0]), series, by_line=False)


def _is_used(block: Block, index: int) -> bool:
    return bool(block.headers[index]) or not all(map(is_empty, block.columns[index]))


def _titles_over(block: Block, span: range) -> dict[str, str]:
    rows = (block.above, *block.subheadings)
    over = [list(dict.fromkeys(filter(None, row[span.start : span.stop]))) for row in rows]
    named = [block.headers[index] for index in span if parse_header(block.headers[index]).named]
    said = [conditions_in_cells(cells) if len(cells) > 1 else heading_conditions("".join(cells)) for cells in over]
    own = {parse_header(block.headers[index]).quantity() for index in span}
    said += map(heading_conditions, named)
    return {name: cell for one in said for name, cell in one.items() if name not in own}


def _giving(said: list[dict[str, str]]) -> str:
    names = dict.fromkeys(name for conditions in said for name in conditions)
    return f" The rows are told apart by {listing(names)}." if names else ""


def _rough_values(block: Block, index: int) -> np.ndarray:
    return parse_numbers([text_of(cell).replace(",", ".") for cell in block.columns[index]], ".").values


def _overlap(block: Block, axes: list[int]) -> bool:
    """Otherwise each table only continues the one before it."""
    columns = (values[np.isfinite(values)] for values in (_rough_values(block, index) for index in axes))
    ranges = sorted((values.min(), values.max()) for values in columns if len(values))
    return len({block.headers[index] for index in axes}) > 1 or any(
        low <= high for (_, high), (low, _) in pairwise(ranges)
    )


def property_across(block: Block, picked: Collection[str]) -> list[Block] | None:
    """Replicates, salts or Origin's series: columns of one property that their headings tell apart."""
    kinds, width = _kinds(block), len(block.headers)
    main = next((kind for kind in _MEASURED if kind in kinds), None)
    own = [index for index, kind in enumerate(kinds) if kind == main]
    if main is None or len(own) < 2 or _is_picked(block, own, picked):
        return None
    over = spanning(block.above, width) if sum(map(bool, block.above)) > 1 else []
    said: list[dict[str, str]] = []
    for index, title in enumerate(block.headers):
        headings = [row[index] for row in (over, *block.subheadings) if index < len(row)]
        header = parse_header(title)
        in_title = {"salt": header.remarks.salt, "T": header.remarks.stated_at, REPLICATE: header.remarks.label}
        found = {name: cell for heading in headings for name, cell in heading_conditions(heading).items()}
        found |= {name: cell for name, cell in in_title.items() if cell}
        said.append(said[-1] if header.uncertainty and said else {} if kinds[index] in AXES else found)
    taken = {*kinds, *block.headers}
    if len({tuple(said[index].items()) for index in own if said[index] and taken.isdisjoint(said[index])}) < len(own):
        return None
    groups: dict[tuple[tuple[str, str], ...], dict[int, str]] = {tuple(said[index].items()): {} for index in own}
    counts, side = Counter(kind or title for kind, title in zip(kinds, block.headers, strict=True)), []
    for index, title in enumerate(block.headers):
        key = tuple(said[index].items())
        several = counts[kinds[index] or title] > 1 or parse_header(title).uncertainty or "T" in said[index]
        if key in groups and several:
            groups[key][index] = title
        elif _is_used(block, index):
            side.append(index)
    label = REPLICATE if _agree(block, own) else SERIES
    series = [
        Series(members, {label if name == REPLICATE and SERIES not in dict(key) else name: cell for name, cell in key})
        for key, members in groups.items()
    ]
    titles = listing(repr(block.headers[index]) for index in own)
    notice = f"In {block.source}, the columns {titles} were put one below another."
    notice += _giving([dict(one.conditions) for one in series])
    return in_long_form(replace(block, notices=[*block.notices, notice]), side, series)


def _agree(block: Block, columns: list[int]) -> bool:
    first, *others = (_rough_values(block, index) for index in columns)
    with np.errstate(all="ignore"):
        gaps = [np.abs(values / first - 1) for values in others]
    return all(np.median(gap[np.isfinite(gap)]) < _REPEATABILITY for gap in gaps if np.isfinite(gap).any())
