"""Wide tables: temperatures or compositions across the top, one property in the body."""

import re
from dataclasses import dataclass

from fitkit._chemistry.quantities import CONDITIONS, PROPERTIES
from fitkit._chemistry.units import parse_unit, plain
from fitkit._errors import InputError
from fitkit._tables.grid.cells import Cell, is_empty, is_number, number_and_unit
from fitkit._tables.grid.text import Grid
from fitkit._tables.headers.header import parse_header
from fitkit._tables.regions.layout import HEAD_ROWS, Block, find_table, is_blank, texts

_AXES = (*CONDITIONS, "concentration")
_DEEPEST_LEVELS = 20  # rows from the top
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
    match = _LEVEL.fullmatch(plain(cell))
    if match is None:
        return _Level(cell) if is_number(cell) else None
    unit = "mol/kg" if match["unit"] == "m" else match["unit"]
    parsed = parse_unit(unit)
    if unit and (parsed is None or parsed.kind not in (*CONDITIONS, "fraction")):
        return None
    before = re.sub(r"[\s,]+(at|bei|à|a)$", "", match["before"], flags=re.IGNORECASE)
    value = f"{match['number']} {unit}".strip()
    if not before or parse_header(before).quantity() in _AXES:
        return _Level(value, before, (match["after"] or "").strip()) if unit or not before or "=" in cell else None
    body = before + (match["after"] or "")
    return _Level(value, "", body) if unit and parse_header(body).quantity() in PROPERTIES else None


def _levels(cells: list[str]) -> dict[int, _Level]:
    return {
        position: level for position, cell in enumerate(cells) if cell and len(cell) < 80 and (level := _level(cell))
    }


def _corner_parts(cell: str) -> list[str]:
    return [part.strip() for part in cell.split("\\")]


def find_wide_table(grid: Grid, body_names: list[str]) -> Block | None:
    """The table in long form, or None if the grid is not wide. `body_names` are properties that the options name."""
    for position, row in enumerate(grid.rows[:HEAD_ROWS]):
        cells = texts(row)
        if is_blank(row):
            continue
        only_numbers = sum(map(is_number, cells[:50])) > 1 and all(is_number(cell) for cell in cells if cell)
        if only_numbers and (cells[0] or position > _DEEPEST_LEVELS):
            return None  # the data have begun
        levels = _levels(cells)
        corner = [
            cell for index, cell in enumerate(cells) if cell and index not in levels and index < min(levels, default=0)
        ]
        if not corner and len(levels) > 1 and _has_corner_above(grid, position) and min(levels) > 0:
            corner = [cell for cell in texts(grid.rows[position - 1])[: min(levels)] if cell]
        if len(levels) > 1 and any(parse_header(_corner_parts(cell)[0]).quantity() in _AXES for cell in corner):
            below = next((other for other in grid.rows[position + 1 : position + 4] if not is_blank(other)), [])
            if any(map(is_number, below[: min(levels)])) and len({level.value for level in levels.values()}) > 1:
                return _stack(grid, position, levels, body_names)
    return None


def _has_corner_above(grid: Grid, position: int) -> bool:
    """The name of the side axis stands a row higher, next to a heading that spans the levels."""
    above = [cell for cell in texts(grid.rows[position - 1]) if cell] if position else []
    corner, *levels = texts(grid.rows[position])
    return len(above) == 2 and not corner and sum(map(bool, levels)) > 1 and parse_header(above[0]).quantity() in _AXES


def _stack(grid: Grid, position: int, levels: dict[int, _Level], body_names: list[str]) -> Block:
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

    def agreed(kind: str, found: set[str]) -> str:
        if len(found - {""}) > 1:
            raise InputError(
                f"{grid.source}, line {grid.lines[position]}: the columns name more than one {kind}"
                f" ({', '.join(sorted(found - {''}))}). Use one file for each."
            )
        return max(found)

    axis = agreed("variable", {level.axis for level in levels.values()})
    units = [unit for level in levels.values() if (unit := parse_unit((number_and_unit(level.value) or ("", ""))[1]))]
    if not axis and units and units[0].kind in CONDITIONS:
        axis = units[0].kind
    axis = axis or next((cell for cell in remarks if parse_header(cell).quantity() in _AXES), "across")
    body = agreed("property", {level.body for level in levels.values()})
    title = next(
        (cell for cell in remarks if parse_header(cell).quantity() in PROPERTIES), body_names[0] if body_names else ""
    )
    body = f"{title} {body}".strip() if body[:1] in ("", "(", "[") else body
    notices = [
        *block.notices,
        (
            f"{grid.source} is a wide table: line {grid.lines[position]} holds {axis}, and the body"
            f" {body or 'an unnamed quantity'}."
        ),
    ]
    if axis == "across" or not body:
        notices.append("Name what the wide table leaves unnamed with --column, for instance T=across or kappa=value.")

    pairs = [
        (row, index) for row in range(len(block.lines)) for index in levels if not is_empty(block.columns[index][row])
    ]
    columns: list[list[Cell]] = [[block.columns[index][row] for row, _ in pairs] for index in side]
    columns += [[levels[index].value for _, index in pairs], [block.columns[index][row] for row, index in pairs]]
    lines = [block.lines[row] for row, _ in pairs]
    return Block(
        grid.source, [*side_names, axis, body or "value"], list(columns), lines, block.left_out, block.preamble, notices
    )
