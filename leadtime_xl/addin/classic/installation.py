"""Putting the add-in where Excel loads it, and taking it out.

The add-in loads its own copy of the xlwings DLLs. Their names hold the xlwings version, so pip removes
the originals at every upgrade; with a copy, the add-in goes on working until it is next installed.
"""

import contextlib
from importlib.metadata import Distribution
from pathlib import Path

from leadtime_xl.addin.classic.filenames import ADDIN_NAME, library_names
from leadtime_xl.addin.classic.machine import Machine
from leadtime_xl.files import UnusableError, write_atomically

WINDOWS_ONLY = (
    "The add-in is for Excel on Windows only. On a Mac or the web, run `leadtime-xl new plan.xlsx` and open "
    "that with xlwings Lite, free in Excel's add-in store. Without Excel, use `leadtime-xl calc`."
)
REINSTALL_XLWINGS = "Run `python -m pip install --force-reinstall xlwings`."

_LICENCE = "xlwings-LICENSE.txt"


def addin_path(machine: Machine) -> Path:
    """Excel opens whatever is in XLSTART, and trusts it by default."""
    return machine.roaming / "Microsoft" / "Excel" / "XLSTART" / ADDIN_NAME


def libraries(machine: Machine) -> dict[Path, bytes]:
    """The files that an installation copies from xlwings."""
    xlwings, folder = _xlwings(machine), _library_folder(machine)
    files = {folder / name: _library(name, xlwings, machine) for name in library_names(xlwings.version)}
    return files | {folder / _LICENCE: _licence(xlwings).encode()}


def build_arguments(machine: Machine) -> tuple[str, str, str]:
    """What `build_addin` takes to build for this machine."""
    return str(machine.interpreter), str(_library_folder(machine)), _xlwings(machine).version


def install(machine: Machine) -> Path:
    """Install the add-in, or bring it up to date. Returns its path."""
    _require_windows(machine)
    from leadtime_xl.addin.classic.build import build_addin  # It loads scipy, which `doctor` must do without.

    files = libraries(machine) | {addin_path(machine): build_addin(*build_arguments(machine))}
    for path, data in files.items():
        if is_current(path, data):  # Excel may have it open.
            continue
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data)
        except (OSError, UnusableError) as error:
            raise _blocked("write", path) from error
    for outdated in set(_library_files(machine)) - set(files):
        with contextlib.suppress(OSError):
            outdated.unlink()
    return addin_path(machine)


def uninstall(machine: Machine) -> list[Path]:
    """Remove what `install` wrote, and nothing else. Returns the files removed."""
    _require_windows(machine)
    present = [path for path in (addin_path(machine), *_library_files(machine)) if path.exists()]
    for path in present:
        try:
            path.unlink()
        except OSError as error:
            raise _blocked("remove", path) from error
    with contextlib.suppress(OSError):  # It holds something that is not ours.
        _library_folder(machine).rmdir()
    return present


def is_current(path: Path, data: bytes) -> bool:
    try:
        return path.read_bytes() == data
    except OSError:
        return False


def _require_windows(machine: Machine) -> None:
    if not machine.windows:
        raise UnusableError(WINDOWS_ONLY)


def _xlwings(machine: Machine) -> Distribution:
    if machine.xlwings is None:
        raise UnusableError(f"xlwings is not installed. {REINSTALL_XLWINGS}")
    return machine.xlwings


def _blocked(action: str, path: Path) -> UnusableError:
    return UnusableError(
        f"Cannot {action} {path}: Excel has it open, or its folder is protected or full. "
        "Close Excel, also in Task Manager, and try again."
    )


def _library_folder(machine: Machine) -> Path:
    return machine.roaming / "leadtime_xl"


def _library_files(machine: Machine) -> list[Path]:
    folder = _library_folder(machine)
    return sorted(path for pattern in (*library_names("*"), _LICENCE) for path in folder.glob(pattern))


def _library(name: str, xlwings: Distribution, machine: Machine) -> bytes:
    """A DLL from where pip recorded it, or else from beside the interpreter, where conda puts it."""
    recorded = [Path(str(file.locate())) for file in xlwings.files or () if file.name == name]
    for path in (*recorded, machine.interpreter.with_name(name)):
        with contextlib.suppress(OSError):
            return path.read_bytes()
    raise UnusableError(f"xlwings lacks its library {name}. {REINSTALL_XLWINGS}")


def _licence(xlwings: Distribution) -> str:
    text = xlwings.read_text("licenses/LICENSE.txt") or xlwings.read_text("LICENSE.txt")
    if text is None:
        raise UnusableError(f"xlwings lacks its licence file. {REINSTALL_XLWINGS}")
    return text
