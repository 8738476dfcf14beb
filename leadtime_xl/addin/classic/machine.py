"""What `install` and `doctor` need to know about the computer. Tests describe a Windows one with this."""

import csv
import locale
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

_LITE_IN_THE_STORE = "wa200008175"


@dataclass(frozen=True)
class Machine:
    windows: bool
    interpreter: Path
    base_prefix: str
    """Where Python itself is installed, also for a virtual environment."""
    package: Path
    """Where leadtime_xl is installed."""
    xlwings: metadata.Distribution | None
    roaming: Path
    """The user's %APPDATA%."""
    local: Path
    """The user's %LOCALAPPDATA%."""
    code_page: str
    registry: Callable[[str], Mapping[str, object]]
    """The values of a key, given by its full path, by lower-case name. Empty if there is no such key."""
    excel_processes: Callable[[], int]

    @property
    def has_lite(self) -> bool:
        """Whether Office's cache of store add-ins holds xlwings Lite."""
        cache = self.local / "Microsoft" / "Office" / "16.0" / "Wef"
        return any(cache.glob(f"*/Omex/*/Manifests/{_LITE_IN_THE_STORE}*"))


def this_machine() -> Machine:
    return Machine(
        windows=sys.platform == "win32",
        interpreter=Path(sys.executable),
        base_prefix=sys.base_prefix,
        package=Path(__file__).parents[2],
        xlwings=next(iter(metadata.distributions(name="xlwings")), None),
        roaming=Path(os.environ.get("APPDATA") or os.path.expanduser("~/AppData/Roaming")),
        local=Path(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local")),
        code_page=locale.getencoding(),
        registry=_registry_values,
        excel_processes=_excel_processes,
    )


def _registry_values(path: str) -> dict[str, object]:
    if sys.platform != "win32":
        return {}
    import winreg

    hive, _, subkey = path.partition("\\")
    try:
        with winreg.OpenKey(getattr(winreg, hive), subkey, 0, winreg.KEY_READ | winreg.KEY_WOW64_64KEY) as key:
            values = [winreg.EnumValue(key, index) for index in range(winreg.QueryInfoKey(key)[1])]
    except OSError:
        return {}
    return {name.lower(): value for name, value, _ in values}


def _excel_processes() -> int:
    try:
        listing = subprocess.run(["tasklist", "/FO", "CSV", "/NH"], capture_output=True, timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        return 0
    rows = csv.reader(listing.decode("ascii", "replace").lower().splitlines())
    return sum(row[:1] == ["excel.exe"] for row in rows)
