"""A sheet of an Excel workbook as a table of text."""

import zipfile
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.table import Table, parse_table
from simstudy._support.files.text import check_text_size, file_size, needing, plain_text, reading

MAX_CELLS = 5 * 10**7


def read_sheet(path: Path, name: str | None) -> Table:
    """The sheet called `name`, or the only one with numbers. Formulas give their values."""
    file_size(path)
    with needing("openpyxl", "excel", path):
        import openpyxl
    with reading(path, "workbook"), path.open("rb") as file:
        check_text_size(path, sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        sheets = {one.title: one for one in book.worksheets if any(map(any, one.values))}
        chosen = [title for title in sheets if name in (None, title)]
        if len(chosen) > 1:
            chosen = [title for title in chosen if any(map(_has_numbers, sheets[title].values))]
        if len(chosen) != 1:
            raise InputError(
                f"{path} has the sheets {', '.join(sheets) or '(all empty)'}. Name the one with "
                "the spikes, as in variable=NAME."
            )
        lines, n_cells = [], 0
        for row in sheets[chosen[0]].values:
            if (n_cells := n_cells + len(row) + 1) > MAX_CELLS:
                raise InputError(f"{path} has over {MAX_CELLS:,} cells. Save the sheet as CSV.")
            lines.append("\t".join("" if x is None else " ".join(str(x).split()) for x in row))
    return parse_table(path, plain_text("\n".join(lines)), delimiter="\t")


def _has_numbers(row: tuple[object, ...]) -> bool:
    return any(isinstance(cell, int | float) or numerals.is_number(str(cell)) for cell in row)
