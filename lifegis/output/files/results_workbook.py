"""The workbook of results."""

from pathlib import Path

from lifegis.output.contents import Contents
from lifegis.output.files.workbook import Column, Sheet, write_sheets
from lifegis.output.labels import Labels

RESULTS_WORKBOOK = "results.xlsx"


def write_results_workbook(folder: Path, contents: Contents, labels: Labels) -> None:
    """Write `results.xlsx` into a folder."""
    premises = Column(heading=contents.title, values=[contents.sheet.date])
    write_sheets(folder / RESULTS_WORKBOOK, [Sheet(name=labels.word("outline_sheet"), columns=[premises])])
