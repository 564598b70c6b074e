"""Tables with a row for each quantity and a column for each measurement."""

from dataclasses import replace
from itertools import zip_longest

from fitkit._chemistry.quantities import PROPERTIES
from fitkit._chemistry.units import parse_unit
from fitkit._tables.grid.cells import is_number
from fitkit._tables.grid.text import Grid
from fitkit._tables.headers.header import parse_header
from fitkit._tables.regions.conditions import AXES
from fitkit._tables.regions.rows import is_comment, is_word, texts

_MOST_ROWS = 60


def upright(grid: Grid) -> Grid:
    """The grid turned over if it is transposed, and otherwise as it is."""
    if len(grid.rows) > _MOST_ROWS:
        return grid
    of_numbers = [row for row in grid.rows if not is_comment(row) and sum(map(is_number, row[:50])) > 1]
    if not of_numbers or not all(is_word(row[0]) for row in of_numbers):
        return grid
    titles = [
        f"{row[0]} ({row[1]})" if is_word(row[1]) and parse_unit(str(row[1])) else str(row[0]) for row in of_numbers
    ]
    kinds = {parse_header(title).quantity() for title in titles}
    if kinds.isdisjoint(AXES) or kinds.isdisjoint((*PROPERTIES, "resistivity", "resistance")):
        return grid
    if grid.aligned and len(set(map(len, of_numbers))) > 1:
        return grid  # it is not clear which cells are missing
    rows = [row for row in grid.rows if not is_comment(row) and sum(map(bool, texts(row))) > 2]
    left_out = [row for row in grid.rows if any(texts(row)) and row not in rows]
    notice = (
        f"{grid.source} has a row for each quantity, and was turned over. Its columns count as lines."
        + f" Left out: {'; '.join(' '.join(filter(None, texts(row)))[:60] for row in left_out)}." * bool(left_out)
    )
    turned = [list(column) for column in zip_longest(*rows, fillvalue="")]
    return replace(
        grid, rows=turned, lines=list(range(1, len(turned) + 1)), aligned=False, notices=[*grid.notices, notice]
    )
