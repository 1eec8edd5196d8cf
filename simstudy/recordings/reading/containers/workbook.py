"""A sheet of an Excel workbook as a table of text."""

import zipfile
from pathlib import Path
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.guards import check_file, needing, reading
from simstudy._support.files.table import Table, parse_table
from simstudy._support.files.text import check_text_size, plain_text

MAX_CELLS = 5 * 10**7


def read_sheet(path: Path, name: str | None) -> Table:
    """Return the sheet called `name`, or the only one with numbers. Formulas give their values."""
    check_file(path)
    with needing("openpyxl", "excel", path):
        import openpyxl
    with reading(path, "workbook"), path.open("rb") as file:
        unpacked_size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        check_text_size(path, unpacked_size)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        text = _as_text(path, _choose_sheet(path, book.worksheets, name))
    return parse_table(path, plain_text(text), delimiter="\t")


def _choose_sheet(path: Path, worksheets: list[Any], name: str | None) -> Any:
    """Return the sheet to read. Refuse a workbook in which none or several could be meant."""
    sheets = {sheet.title: sheet for sheet in worksheets if not _is_empty(sheet)}
    titles = [title for title in sheets if name is None or title == name]
    if len(titles) > 1:
        titles = [title for title in titles if _has_numbers(sheets[title])]
    if len(titles) != 1:
        raise InputError(
            f"{path} has the sheets {', '.join(sheets) or '(all empty)'}. Name the one with "
            "the spikes, as in variable=NAME."
        )
    return sheets[titles[0]]


def _is_empty(sheet: Any) -> bool:
    return not any(any(row) for row in sheet.values)


def _has_numbers(sheet: Any) -> bool:
    for row in sheet.values:
        if any(isinstance(cell, int | float) or numerals.is_number(str(cell)) for cell in row):
            return True
    return False


def _as_text(path: Path, sheet: Any) -> str:
    """Return the cells of `sheet` as lines of tab-separated text."""
    lines = []
    n_cells = 0
    for row in sheet.values:
        n_cells += len(row) + 1  # so that empty rows count too
        if n_cells > MAX_CELLS:
            raise InputError(f"{path} has over {MAX_CELLS:,} cells. Save the sheet as CSV.")
        # Tabs and line breaks within a cell become spaces.
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        lines.append("\t".join(cells))
    return "\n".join(lines)
