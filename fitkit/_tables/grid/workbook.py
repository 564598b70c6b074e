"""From the bytes of a workbook (xlsx, xls, ods) to one grid a sheet."""

import io
import re
import zipfile

from fitkit._errors import InputError
from fitkit._tables.grid.cells import Cell
from fitkit._tables.grid.text import Grid
from fitkit._tables.raw_bytes import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, Source, too_large

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BOMB_RATIO, _BOMB_BYTES = 100, 2**25
_SPARSE_CELLS, _SPARSE_RATIO = 250_000, 50  # a sheet this large must have one cell in so many filled
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
Merge = tuple[tuple[int, int], tuple[int, int]]


def is_workbook(source: Source) -> bool:
    return source.content.startswith((_ZIP, _OLE))


def sheets_of(source: Source) -> dict[str, Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        ods_merges = _inspect_archive(source) if source.content.startswith(_ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        grids = {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ods_merges.get(name, []):
                for row in rows[top + 1 : bottom + 1]:
                    if left < len(row):
                        row[left] = rows[top][left]
            grids[name] = Grid(f"{source.name}, sheet '{name}'", rows, list(range(1, len(rows) + 1)))
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, SyntaxError, ValueError, OSError, RuntimeError) as error:
        raise InputError(
            f"{source.name} is not a workbook that can be opened ({error}). Save it again as xlsx or CSV."
        ) from error
    return grids


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def _inspect_archive(source: Source) -> dict[str, list[Merge]]:
    """Refuse what would exhaust the memory once unpacked. Gives the merged cells of an ods, which calamine omits."""
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > 2 * MAX_BYTES or unpacked > max(_BOMB_BYTES, _BOMB_RATIO * len(source.content)):
            raise InputError(
                f"{source.name} would unpack to {unpacked / 2**20:,.0f} MiB and may be a zip bomb. If it is a real"
                " table, save it as CSV."
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                _check_extent(source.name, *_xlsx_extent(archive.read(name)))
        return _ods_merges(source.name, archive.read("content.xml")) if "content.xml" in archive.namelist() else {}


def _check_extent(name: str, width: int, height: int, filled: int) -> None:
    """A single far-off cell makes the whole rectangle up to it be allocated."""
    if width * height > max(_SPARSE_CELLS, _SPARSE_RATIO * filled):
        raise InputError(
            f"{name} has a sheet with only {filled:,} filled cells that reaches to row {height:,} and column {width:,},"
            " which is past fitkit's limit. Delete the stray cells far from the table, or save the table as CSV."
        )
    if width * height > MAX_CELLS or width > MAX_COLUMNS:
        raise too_large(name, f"{MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns")


def _xlsx_extent(sheet: bytes) -> tuple[int, int, int]:
    """The columns, the rows, and the number of filled cells."""
    last, height, filled = b"", 0, 0
    for cell in re.finditer(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,9})(\d{1,12})"[^<>/]*>', sheet):
        last, height, filled = max(last, cell[1].rjust(9)), max(height, int(cell[2])), filled + 1
    return sum((letter - 64) * 26**place for place, letter in enumerate(last.strip()[::-1])), height, filled


def _ods_merges(name: str, content: bytes) -> dict[str, list[Merge]]:
    from defusedxml.ElementTree import fromstring

    merges: dict[str, list[Merge]] = {}
    for table in fromstring(content).iter(f"{_ODS_TABLE}table"):
        found = merges.setdefault(table.get(f"{_ODS_TABLE}name"), [])
        top = width = height = filled = 0
        for row in table.iter(f"{_ODS_TABLE}table-row"):
            left, bottom = 0, top + int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1))
            for cell in row:
                if (span := int(cell.get(f"{_ODS_TABLE}number-rows-spanned", 1))) > 1:
                    found.append(((top, left), (top + span - 1, left)))
                left += int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                if len(cell) or any(key.endswith("value") for key in cell.attrib):
                    width, height, filled = max(width, left), bottom, filled + 1
            top = bottom
        _check_extent(name, width, height, filled)
    return merges
