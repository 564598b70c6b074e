"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from fitkit._arrays import Array
from fitkit._chemistry.units import parse_unit
from fitkit._errors import InputError
from fitkit._tables.grid.cells import Cell, is_number
from fitkit._tables.headers.header import parse_header
from fitkit._tables.raw_bytes import MAX_COLUMNS, MAX_ROWS, Source, too_large

# A spreadsheet's error, such as #DIV/0!, is a cell and not a comment.
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]?$)|%|//|!)+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp850", "cp437", "mac_roman")
_SAMPLE_LINES = 400
_LONGEST_HEADER = 200
Separator = str | Callable[[str], list[Cell]]


@dataclass
class Grid:
    """Cells as they stand in a file or on a sheet, with each row's line number."""

    source: str
    rows: list[list[Cell]]
    lines: list[int]
    aligned: bool = False  # split at spaces, so an empty cell leaves no trace
    notices: list[str] = field(default_factory=list)
    wanted: Callable[[list[int]], Array] | None = None  # which of these lines the user's --where keeps


def decode(source: Source, encoding: str | None) -> tuple[str, list[str]]:
    content, notices = source.content, []
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    for name, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and half.count(0) > 0.7 * len(half):
            encoding = name
    if encoding is None and len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head)) > len(head) / 200:
        raise _binary(source)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"There is no encoding '{encoding}'. Use a name such as utf-8 or cp1252.") from error
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(
                f"{source.name} is not valid {encoding}. Give the right --encoding, or save it again."
            ) from error
        encoding = _likely_code_page(source)
        text = content.decode(encoding, errors="replace")
        notices.append(f"{source.name} is not UTF-8 and was read as {encoding}; --encoding changes that.")
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in text:
        raise _binary(source)
    return text, notices


def _binary(source: Source) -> InputError:
    return InputError(f"{source.name} is a binary file, not a table. Export it as CSV, xlsx, xls or ods.")


def _likely_code_page(source: Source) -> str:
    """Statistics fail on a few accented letters, so first see which code page gives known words and units."""
    words = re.split(rb"[\t;,|\r\n]+", source.content[:20_000])
    accented = list(dict.fromkeys(word for word in words if not word.isascii()))[:40]

    def understood(page: str) -> int:
        texts = [word.decode(page, errors="replace") for word in accented]
        return sum(
            bool(parse_header(text).named) + bool(parse_header(text).unit) + is_number(text) + bool(parse_unit(text))
            for text in texts
        )

    scores = {page: understood(page) for page in _CODE_PAGES}
    if max(scores.values()):
        return max(scores, key=lambda page: scores[page])
    from charset_normalizer import from_bytes

    match = from_bytes(source.content[:200_000]).best() if sum(map(len, accented)) > 200 else None
    return match.encoding if match else _CODE_PAGES[0]


def with_plain_line_ends(name: str, text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS + _SAMPLE_LINES:
        raise too_large(name, f"{MAX_ROWS:,} rows")
    return text


def separator_of(lines: list[str], given: str | None) -> Separator:
    """From the first lines and the last."""
    sample = [line[:20_000] for line in lines[:_SAMPLE_LINES] + lines[_SAMPLE_LINES:][-_SAMPLE_LINES:]]
    return _as_given(given) if given is not None else _separator(sample)


def parts_at_any_space(separator: Separator, text: str) -> bool:
    return separator is _at_spaces or (separator is _at_wide_gaps and not re.search(r"[^ \t\n] [^ \t\n]", text))


def split_lines(name: str, lines: list[str], separator: Separator) -> Grid:
    if isinstance(separator, str) and any(
        line.count(separator) >= MAX_COLUMNS for line in lines if len(line) > MAX_COLUMNS
    ):
        raise too_large(name, f"{MAX_COLUMNS:,} columns")
    if callable(separator):
        rows = [separator(line) for line in lines]
        if max(map(len, rows)) > MAX_COLUMNS:
            raise too_large(name, f"{MAX_COLUMNS:,} columns")
        _regroup_headers(rows, lines)
        return Grid(name, rows, list(range(1, len(lines) + 1)), aligned=True)
    grid = Grid(name, [], [])
    reader, previous = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            if reader.line_num > previous + 1 and re.search(rf"\n *[-+]?\d[^\n]*{re.escape(separator)}", "".join(row)):
                raise csv.Error("a quotation mark is not closed")
            grid.rows.append(row)  # type: ignore[arg-type]
            grid.lines.append(previous + 1)
            previous = reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}, line {previous + 1}: {error}. Correct that line.") from error
    return grid


def _at_spaces(line: str) -> list[Cell]:
    if '"' not in line and "±" not in line and "+/-" not in line and line.isascii():
        return list(line.split())
    words = re.findall(r'"[^"]*"|[^ \t]++(?:[ \t]*+(?:±|\+/-)[ \t]*+[^ \t]+)?', line)
    return [word.strip('"') for word in words]


def _at_wide_gaps(line: str) -> list[Cell]:
    return [word.strip('"') for word in re.split(r"[ \t]{2,}|\t", line.strip()) if word]


def _as_given(text: str) -> Separator:
    separator = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}.get(text.lower(), text)
    if len(separator) != 1 or separator in '"\r\n' or separator.isalnum():
        raise InputError(f"--separator {text} is not one sign. Write it like ';' or ',', or as tab or space.")
    return _at_spaces if separator == " " else separator


def _separator(lines: list[str]) -> Separator:
    """The one that makes most lines equally long rows of numbers."""
    lines = [line for line in lines if not COMMENT.match(line)]
    sample = [line for line in lines if re.search(r"\d", line)]

    def merit(split: Callable[[str], list]) -> tuple[float, float]:
        rows = [row for row in map(split, sample) if len(row) > 1 and any(map(is_number, row[:50]))]
        if not rows:
            return 0.0, 0.0
        width = Counter(map(len, rows)).most_common(1)[0][0]
        cells = [cell for row in rows if len(row) == width for cell in row[:50] if cell.strip()]
        # A title that falls into words and a number is hardly a row of numbers.
        share = sum(sum(map(is_number, row[:50])) / sum(bool(cell.strip()) for cell in row[:50]) for row in rows)
        return share / len(sample), sum(map(is_number, cells)) / len(cells)

    def at(separator: str) -> Callable[[str], list]:
        return lambda line: next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])

    marked = {separator: merit(at(separator)) for separator in "\t;|"}
    others: dict[Separator, tuple[float, float]] = {
        ",": merit(at(",")),
        _at_wide_gaps: merit(_at_wide_gaps),
        _at_spaces: merit(_at_spaces),
    }
    best = max(marked, key=lambda separator: marked[separator])
    # These three hardly occur by chance, whereas commas and spaces also stand inside numbers.
    if marked[best][0] > 0.5 * max(share for share, _ in others.values()):
        return best
    # Cells may hold lists, whose commas would win the count. Then the header has the same separators as the rows.
    count, agreeing = Counter(line.count(best) for line in sample).most_common(1)[0] if marked[best][0] else (0, 0)
    headers = [line for line in lines if line.count(best) == count and not any(map(is_number, at(best)(line)[:50]))]
    if count and headers and agreeing >= 0.7 * len(sample):
        return best
    return max(
        others, key=lambda separator: others[separator][0] * others[separator][1] * (1.25 if separator == "," else 1)
    )


def _regroup_headers(rows: list[list[Cell]], lines: list[str]) -> None:
    """Where spaces separate the columns, they may also stand inside a header such as 'T (K)'."""
    head = rows[:_SAMPLE_LINES]
    widths = Counter(len(row) for row in head if any(map(is_number, row[:50])))
    width = widths.most_common(1)[0][0] if widths else 0
    for position, row in enumerate(head):
        mark = COMMENT.match(lines[position])
        if not row or (not mark and sum(map(is_number, row[:50])) * 2 >= len(row[:50])):
            continue
        line = re.sub(r"\s{2,}", "  ", lines[position][mark.end() :] if mark else lines[position])
        if len(line) > _LONGEST_HEADER * width or line.count("(") + line.count("[") > 4 * width:
            continue
        tight = re.sub(r"\s*/\s*", "/", line)
        bracketed = re.findall(r"(?:[^\s(\[]|\s*\([^)]{0,200}\)|\s*\[[^\]]{0,200}\])+", tight)
        up_to_unit = re.findall(r"\S[^()\[\]]{0,200}[(\[][^)\]]{0,200}[)\]]|\S+", tight)
        cells = next(
            (cut for cut in (_at_wide_gaps(line), bracketed, up_to_unit, _at_spaces(line)) if len(cut) == width), None
        )
        if cells:
            rows[position] = [f"{mark[0]}{cells[0]}" if mark else cells[0], *cells[1:]]
