"""The result of `plan`, and the files that it can be saved as."""

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from leadtime_xl.batch.output.csv_files import problems_csv, result_csv
from leadtime_xl.batch.output.report import report_workbook
from leadtime_xl.batch.output.text import summary_text
from leadtime_xl.batch.results import Findings
from leadtime_xl.files import UnusableError, write_atomically

RESULT_SUFFIXES = (".xlsx", ".csv")
PROBLEMS_SUFFIXES = (".csv",)


@dataclass(frozen=True, repr=False)
class PlantPlan(Findings):
    _inputs: tuple[Path, ...]

    def __str__(self) -> str:
        return summary_text(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report if `path` ends in .xlsx, or the planned table if it ends in .csv."""
        path = Path(path)
        check_output(path, RESULT_SUFFIXES, self._inputs)
        write_atomically(path, result_csv(self) if path.suffix.lower() == ".csv" else report_workbook(self))

    def save_problems(self, path: str | os.PathLike[str]) -> None:
        """Write every problem, and every history row left out, to a .csv file."""
        check_output(Path(path), PROBLEMS_SUFFIXES, self._inputs)
        write_atomically(Path(path), problems_csv(self))


def check_output(path: Path, suffixes: Collection[str], inputs: Iterable[Path]) -> None:
    """Raise UnusableError unless `path` is of a kind that we write, and is none of the files that we read."""
    if path.suffix.lower() not in suffixes:
        raise UnusableError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    if path.is_dir():
        raise UnusableError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise UnusableError(f"Cannot write {path}: its folder does not exist. Create it, or choose another.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise UnusableError(f"Cannot write {path}: it is one of the input files. Choose another name.")
