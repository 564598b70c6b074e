"""What kind of row a row of cells is."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from fitkit._chemistry.units import parse_unit
from fitkit._tables.grid.cells import Cell, is_empty, is_number, text_of
from fitkit._tables.grid.text import COMMENT
from fitkit._tables.headers.vocabulary import SUMMARY, folded

HEAD_ROWS = 400


def texts(row: Sequence[Cell]) -> list[str]:
    """The cells as text, without a leading comment mark."""
    cells = [text_of(cell) for cell in row]
    mark = COMMENT.match(cells[0]) if cells else None
    return [cells[0][mark.end() :].strip(), *cells[1:]] if mark else cells


def is_blank(row: Sequence[Cell]) -> bool:
    return all(isinstance(cell, str) and not cell.strip(" \t\xa0-=_:+") for cell in row)


def is_comment(row: Sequence[Cell]) -> bool:
    return bool(row) and isinstance(row[0], str) and COMMENT.match(row[0]) is not None


def is_word(cell: Cell) -> bool:
    """Text that no slip of the finger makes of a number."""
    return (
        isinstance(cell, str)
        and not is_empty(cell)
        and not is_number(cell)
        and not re.fullmatch(r"[-+−<>~]?[\dOoIl.,]{0,40}\d\S{0,3}|#\S+", cell.strip())
    )


def numeric_columns(rows: Sequence[Sequence[Cell]]) -> list[int]:
    """The columns that hold numbers in the commonest kind of row."""
    patterns = Counter(
        tuple(position for position, cell in enumerate(row) if is_number(cell)) for row in rows if not is_comment(row)
    )
    return list(max(patterns, key=lambda pattern: patterns[pattern] * len(pattern) ** 2, default=()))


def tally(row: Sequence[Cell], numeric: Sequence[int]) -> tuple[int, int]:
    """The numbers and the words that a row has in the columns of numbers."""
    cells = [row[position] for position in numeric if position < len(row)]
    return sum(map(is_number, cells)), sum(map(is_word, cells))


def is_data(row: Sequence[Cell], numeric: Sequence[int]) -> bool:
    numbers, words = tally(row, numeric)
    return not is_comment(row) and numbers > 0 and numbers >= words


def is_units_row(row: Sequence[Cell], header: Sequence[str]) -> bool:
    cells = [cell for cell, above in zip(texts(row), header, strict=False) if cell and cell != above]
    understood = sum(parse_unit(cell.lstrip("/ ")) is not None or cell[0] + cell[-1] in ("()", "[]") for cell in cells)
    states_a_value = any(cell == "=" or (is_number(cell) and cell != "1") for cell in cells)
    return bool(cells) and not states_a_value and 2 * understood >= len(cells)


def quoted(row: Sequence[Cell]) -> str:
    return " ".join(text for text in map(text_of, row) if text)[:120]


@lru_cache(maxsize=4096)
def names_a_summary(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and SUMMARY.fullmatch(folded(cell)) is not None
