"""Tables that stand one below another, each under a title."""

from collections.abc import Sequence

from fitkit._tables.grid.cells import Cell
from fitkit._tables.grid.text import Grid
from fitkit._tables.headers.header import parse_header
from fitkit._tables.regions.conditions import SERIES, conditions_in_cells
from fitkit._tables.regions.rows import is_comment, is_data, is_units_row, names_a_summary, tally, texts

Titles = dict[int, dict[str, str]]  # the conditions that hold from each position in the grid on


def section_titles(grid: Grid, header_at: int, numeric: list[int]) -> Titles:
    """Every title after which data follow, and the one above the header if it is of their kind."""
    rows, headers = grid.rows, texts(grid.rows[header_at])
    taken = {parse_header(title).quantity() or title for title in headers} - {SERIES}
    titles: Titles = {}
    waiting: Titles = {}
    header_repeats = False
    for position in range(header_at + 1, len(rows)):
        row = rows[position]
        if not _is_plainly_data(row, numeric):
            if texts(row) == headers:
                header_repeats = True
                continue
            if said := _title(row, numeric, taken, grid.aligned):
                waiting[position] = said
                continue
            if not is_data(row, numeric):
                continue
        if waiting:
            merged = {name: cell for said in waiting.values() for name, cell in said.items()}
            titles.update(dict.fromkeys(waiting, merged))
            waiting.clear()
    if titles:
        above = next((position for position in range(header_at - 1, -1, -1) if any(texts(rows[position]))), None)
        said = {} if above is None else _title(rows[above], numeric, taken, grid.aligned)
        kind = next(iter(titles.values())).keys() - {SERIES}
        if above is not None and said and (header_repeats or (kind and kind <= said.keys())):
            titles = {above: said} | titles
    return titles


def _is_plainly_data(row: Sequence[Cell], numeric: list[int]) -> bool:
    if len(row) <= numeric[-1]:
        return False
    first, last = row[numeric[0]], row[numeric[-1]]
    return (not isinstance(first, str) or first[-1:].isdigit()) and (
        not isinstance(last, str) or (last[-1:].isdigit() and str(first)[:1] in "0123456789-.")
    )


def _title(row: Sequence[Cell], numeric: list[int], taken: set[str], aligned: bool) -> dict[str, str]:
    cells = [cell for cell in texts(row) if cell]
    if not cells or (len(cells) > 3 and not aligned) or names_a_summary(cells[0]) or is_units_row(row, [""] * len(row)):
        return {}
    if len(cells) > 1 and not texts(row)[0] and not numeric[0]:
        return {}  # headings of single columns
    numbers = tally(row, numeric)[0]
    said = conditions_in_cells(cells) if numbers < 2 and any(map(str.isalpha, "".join(cells)[:200])) else {}
    if not taken.isdisjoint(parse_header(name).quantity() or name for name in said):
        return {}
    only_label = said.keys() == {SERIES}
    return {} if only_label and (numbers or is_comment(row) or (numeric[0] and len(cells) > 1)) else said
