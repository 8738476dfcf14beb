"""From an openpyxl workbook to a file's bytes."""

import io
from functools import partial

from openpyxl import Workbook

from leadtime_xl.files import UnusableError


def saved(workbook: Workbook) -> bytes:
    """The workbook as openpyxl would save it. It can still be changed and saved afterwards."""
    if modes := [mode for mode in ("data_only", "read_only", "write_only") if getattr(workbook, mode)]:
        raise UnusableError(f"Cannot calculate a workbook that was opened with {modes[0]}=True. Open it without.")
    for picture in (picture for sheet in workbook for picture in getattr(sheet, "_images", ())):
        picture._data = partial(bytes, picture._data())  # Reading a picture closes it, so that a second save fails.
    workbook.save(buffer := io.BytesIO())
    return buffer.getvalue()
