"""What the add-in's files are called."""

ADDIN_NAME = "leadtime_xl.xlam"
"""Workbooks in use find the add-in by this name, so it can never change."""


def library_names(xlwings_version: str) -> list[str]:
    """The xlwings DLLs for 32-bit and 64-bit Excel."""
    return [f"xlwings{bits}-{xlwings_version}.dll" for bits in (32, 64)]
