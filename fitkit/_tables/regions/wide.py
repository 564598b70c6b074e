"""Wide tables: temperatures or compositions across the top, properties in the body."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from fitkit._chemistry.quantities import CONDITIONS, PROPERTIES
from fitkit._chemistry.units import parse_unit, plain
from fitkit._errors import InputError
from fitkit._messages import listing
from fitkit._tables.grid.cells import is_number, number_and_unit
from fitkit._tables.grid.text import Grid
from fitkit._tables.headers.form import PLAIN
from fitkit._tables.headers.header import parse_header
from fitkit._tables.regions.across import heading_conditions, spanning
from fitkit._tables.regions.block import Block, Series, in_long_form
from fitkit._tables.regions.conditions import AXES, SERIES
from fitkit._tables.regions.ditto import filled_down
from fitkit._tables.regions.layout import find_table
from fitkit._tables.regions.rows import HEAD_ROWS, is_blank, texts

_DEEPEST_LEVELS = 20  # rows from the top
_HEADING_REACH = 4  # rows above the levels
_LEVEL = re.compile(
    r"(?P<before>.*?)(?:^|[\s=@_(,:]+)(?P<number>[-+]?\d+(?:[.,]\d+)?)[\s_]*(?P<unit>[^()=]*?)\)?(?P<after>\s*[(\[].*[)\]])?"
)


@dataclass(frozen=True)
class _Level:
    """One cell across the top, such as '25 °C', 'x = 0.1' or 'κ (mS/cm) at 298 K'."""

    value: str
    axis: str = ""
    body: str = ""


def _level(cell: str) -> _Level | None:
    header = parse_header(cell)
    if header.quantity() and (header.form != PLAIN or header.remarks.label):
        return None  # its number is a factor or an index
    match = _LEVEL.fullmatch(plain(cell))
    if match is None:
        return _Level(cell) if is_number(cell) else None
    unit = "mol/kg" if match["unit"] == "m" else match["unit"]
    parsed = parse_unit(unit)
    if unit and (parsed is None or parsed.kind not in (*CONDITIONS, "fraction")):
        return None
    before = re.sub(r"[\s,]+(at|bei|à|a)$", "", match["before"], flags=re.IGNORECASE)
    value = f"{match['number']} {unit}".strip()
    if not before or parse_header(before).quantity() in AXES:
        return _Level(value, before, (match["after"] or "").strip()) if unit or not before or "=" in cell else None
    body = before + (match["after"] or "")
    return _Level(value, "", body) if unit and parse_header(body).quantity() in PROPERTIES else None


def _levels(cells: list[str]) -> dict[int, _Level]:
    return {
        position: level for position, cell in enumerate(cells) if cell and len(cell) < 80 and (level := _level(cell))
    }


def _corner_parts(cell: str) -> list[str]:
    return [cell] if parse_header(cell).quantity() else [part.strip() for part in cell.split("\\")]


def find_wide_table(grid: Grid, body_names: list[str]) -> list[Block] | None:
    """The table in long form, or None if the grid is not wide. `body_names` are properties that the options name."""
    for position, row in enumerate(grid.rows[:HEAD_ROWS]):
        cells = texts(row)
        if is_blank(row):
            continue
        only_numbers = sum(map(is_number, cells[:50])) > 1 and all(is_number(cell) for cell in cells if cell)
        if only_numbers and (cells[0] or position > _DEEPEST_LEVELS):
            return None  # the data have begun
        levels = _levels(cells)
        corner = [cell for cell in cells[: min(levels, default=0)] if cell]
        if not corner and len(levels) > 1 and _has_corner_above(grid, position, levels) and min(levels) > 0:
            corner = [cell for cell in texts(grid.rows[position - 1])[: min(levels)] if cell]
        several = len({level.value for level in levels.values()}) > 1
        has_axis = several and any(parse_header(_corner_parts(cell)[0]).quantity() in AXES for cell in corner)
        if has_axis and _data_follow(grid, position, levels):
            return _stack(grid, position, levels, body_names)
    return None


def _is_bare(cell: str) -> bool:
    return (parts := number_and_unit(cell)) is not None and not parts[1]


def _data_follow(grid: Grid, position: int, levels: dict[int, _Level]) -> bool:
    """An empty or faulty side cell in the first row must not hide a table whose levels are plainly no data."""
    below, side = [texts(row) for row in grid.rows[position + 1 : position + 4] if not is_blank(row)], min(levels)
    one_a_column = len(set(levels.values())) == max(levels) - side + 1  # else they span a second row of levels
    lenient = one_a_column and not any(_is_bare(level.value) for level in levels.values())
    lenient &= bool(below) and all(map(_is_bare, below[0][side : side + 2]))
    return any(is_number(cell) for row in below[: 2 if lenient else 1] for cell in row[:side])


def _has_corner_above(grid: Grid, position: int, levels: dict[int, _Level]) -> bool:
    """The name of the side axis stands a row higher, next to a heading that spans the levels."""
    row, above = texts(grid.rows[position]), texts(grid.rows[position - 1]) if position else []
    titles = [cell for cell in above if cell]
    if len(titles) < 2 or row[0] or parse_header(titles[0]).quantity() not in AXES:
        return False
    # Numbers that have titles of their own are a row of data whose first cell is empty.
    headings, cells = spanning(above, len(row)), [row[index] for index in levels]
    spans = Counter(headings[index] for index in levels).values()
    recurring = max(spans) > 1 and len(set(cells)) < len(cells)
    return min(spans) > 1 or recurring or not any(map(_is_bare, cells))


def _stack(grid: Grid, position: int, levels: dict[int, _Level], body_names: list[str]) -> list[Block]:
    block = find_table(grid, header_row=position)
    above = texts(grid.rows[position - 1]) if position else []
    side = [index for index in range(len(block.headers)) if index not in levels]
    corners = [_corner_parts(block.headers[index] or (above[index] if index < len(above) else "")) for index in side]
    side_names = [parts[0] for parts in corners]
    remarks = [
        *(parts[1] for parts in corners if len(parts) > 1),
        *(cell for row in block.preamble[::-1] for cell in row),
    ]
    remarks = [cell for cell in remarks if cell not in side_names]

    axis = _axis(grid, position, levels, remarks)
    title = next(
        (cell for cell in remarks if parse_header(cell).quantity() in PROPERTIES), body_names[0] if body_names else ""
    )
    over = (texts(row)[min(levels) :] for row in grid.rows[:position][::-1][:_HEADING_REACH])
    several = next((cells for cells in over if sum(map(bool, cells)) > 1), None)
    headings = several and spanning([""] * min(levels) + several, len(block.headers))
    if headings and len({level.value for level in levels.values()}) == len(levels) and several != above[min(levels) :]:
        headings = None  # a line of the preamble
    if headings and not headings[min(levels)]:
        raise InputError(
            f"{grid.source}, line {grid.lines[position - 1]}: it is not clear which columns each heading spans. Put"
            " each over the first of its columns."
        )
    written = texts(grid.rows[position])
    groups: dict[tuple[tuple[str, str], ...], list[dict[int, str]]] = {}
    for index, level in levels.items():
        heading = headings[index] if headings and parse_header(headings[index]).quantity() not in AXES else ""
        named = heading if heading and not _is_condition(heading) else title
        unit = block.headers[index].removeprefix(written[index]).strip()  # from a row of units
        body = level.body or ("" if parse_header(named).unit else unit)
        body = f"{named} {body}".strip() if body[:1] in ("", "(", "[") else body
        said = {**heading_conditions(heading), **heading_conditions(level.body), axis: level.value}
        members = groups.setdefault(tuple(said.items()), [{}])
        if (body or "value") in members[-1].values():  # measured again
            members.append({})
        members[-1][index] = body or "value"
    again = any(len(members) > 1 for members in groups.values())  # nothing says that these are of one sample
    series = [
        Series(titles, dict(said) | ({SERIES: str(number)} if again else {}))
        for said, members in groups.items()
        for number, titles in enumerate(members, start=1)
    ]
    bodies = list(dict.fromkeys(body for one in series for body in one.titles.values()))
    body = "an unnamed quantity" if bodies == ["value"] else listing(bodies)
    notices = [f"{grid.source} is a wide table: line {grid.lines[position]} holds {axis}, and the body {body}."]
    if axis == "across" or bodies == ["value"]:
        notices.append("Name what the wide table leaves unnamed with --column, for instance T=across or kappa=value.")
    for index, name in zip(side, side_names, strict=True):
        block.headers[index] = name
    block = filled_down(replace(block, notices=[*block.notices, *notices]))
    return in_long_form(block, side, series)


def _is_condition(heading: str) -> bool:
    """Or a label. Otherwise it names what the columns hold, though perhaps nothing that fitkit knows."""
    header = parse_header(heading)
    if header.quantity() is None and heading_conditions(heading).keys() - {SERIES}:
        return True
    return not (header.quantity() or header.resembles or re.search(r"[(\[].+[)\]]$|/", heading))


def _axis(grid: Grid, position: int, levels: dict[int, _Level], remarks: list[str]) -> str:
    """The header for the values across the top."""
    named = sorted({level.axis for level in levels.values()} - {""})
    units = [unit for level in levels.values() if (unit := parse_unit((number_and_unit(level.value) or ("", ""))[1]))]
    if len(named) > 1 or len({unit.kind for unit in units}) > 1:
        raise InputError(
            f"{grid.source}, line {grid.lines[position]}: the columns name more than one variable"
            f" ({', '.join(named or sorted({unit.kind for unit in units}))}). Use one file for each."
        )
    if named or (units and units[0].kind in CONDITIONS):
        return named[0] if named else units[0].kind
    return next((cell for cell in remarks if parse_header(cell).quantity() in AXES), "across")
