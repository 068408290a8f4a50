"""Rows from an XLSX workbook. It is a zip archive, so a small file may unpack to a great deal."""

from __future__ import annotations

import contextlib
import io
import itertools
import warnings
import zipfile
from collections.abc import Collection, Iterator
from typing import Any

from desim_rel.errors import ModelError
from desim_rel.inputs.rows import HEADER_WITHIN, MOST_ROWS, Cell, Row, header_in

LARGEST_UNPACKED = 50_000_000  # bytes
MOST_TAGS = 4_000_000  # of XML; a cell takes four
MOST_CELLS = 10_000_000  # with the empty ones to the left of others, which take no room in the file
MOST_SHEETS = 100
_TOO_LARGE = "unpacked, the workbook is too large; save the one sheet as CSV"


def workbook_rows(data: bytes, names: Collection[str]) -> list[Row]:
    """Of the visible sheet that has a column of one of these names. Formulas give their saved values."""
    import openpyxl

    try:
        _check_size(data)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            with contextlib.closing(book):
                return list(_rows(_sheet(book, names)))
    except (ModelError, MemoryError):
        raise
    except Exception:  # damage shows as any error at all, whose text may quote the file
        raise ModelError("this is not an XLSX workbook, or it is damaged; save it anew, or as CSV") from None


def _check_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts, tags = archive.infolist(), 0
        if len(parts) > 20 * MOST_SHEETS or sum(part.file_size for part in parts) > LARGEST_UNPACKED:
            raise ModelError(_TOO_LARGE)
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # the other methods cannot be unpacked a little at a time
            with archive.open(part) as stream:
                tags += sum(block.count(b"<") for block in iter(lambda: stream.read(2**20), b""))
        if tags > MOST_TAGS:
            raise ModelError(_TOO_LARGE)


def _sheet(book: Any, names: Collection[str]) -> Any:
    if len(book.worksheets) > MOST_SHEETS:
        raise ModelError(f"the workbook is beyond the limit of {MOST_SHEETS} sheets")
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    filled, named = [], []
    for sheet in visible:
        head = list(itertools.islice(_rows(sheet), HEADER_WITHIN))
        filled += [sheet] * any(row.width for row in head)
        named += [sheet] * (header_in(head, names) is not None)
    if len(named) > 1:
        raise ModelError(f"{len(named)} sheets have this column; rename it on the others, or hide them")
    if len(filled) > 1 and not names:
        raise ModelError("the workbook has several sheets; name a column, and its sheet is taken")
    if not filled:
        raise ModelError("the table is empty")
    return (named or filled)[0]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    cells = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if line > MOST_ROWS or cells > MOST_CELLS:
            raise ModelError(_TOO_LARGE)
        yield Row(line, tuple(map(_cell, values)))


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else str(value).strip()
