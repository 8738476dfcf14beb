"""Finished templates, and the project's workbooks folder: `python -m leadtime_xl.addin.workbooks FOLDER`."""

import argparse
from pathlib import Path

from leadtime_xl.addin.classic.build import with_wrappers
from leadtime_xl.addin.lite.embedding import embed
from leadtime_xl.batch.sample import sample_files
from leadtime_xl.files import write_atomically
from leadtime_xl.templates import TEMPLATES, build_template
from leadtime_xl.xlsx.zip_package import Package


def new_workbook(template: str, *, macros: bool = False) -> bytes:
    """A template as an .xlsx for xlwings Lite or, with `macros`, as an .xlsm for the Windows add-in."""
    plain = Package.from_bytes(build_template(template))
    return (with_wrappers(plain) if macros else embed(plain).package).to_bytes()


def shipped_files() -> dict[str, bytes]:
    """The contents of the workbooks folder by name. An .xlsm is of use only to those who can run `new`."""
    return {**{f"{name}.xlsx": new_workbook(name) for name in TEMPLATES}, **sample_files()}


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the templates and the sample plant.")
    parser.add_argument("folder", type=Path, help="where to write them, replacing any earlier ones")
    folder = parser.parse_args().folder
    folder.mkdir(exist_ok=True)
    for name, data in shipped_files().items():
        write_atomically(folder / name, data)
        print(folder / name)


if __name__ == "__main__":
    main()
