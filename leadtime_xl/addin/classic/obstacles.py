"""What is known to keep Excel on Windows from running Python, as far as it shows outside Excel."""

import re
from collections.abc import Iterator

from leadtime_xl.addin.classic.filenames import ADDIN_NAME
from leadtime_xl.addin.classic.machine import Machine

_USE_LITE = "use an .xlsx template with xlwings Lite, which needs no macros and no Python."
_MACHINE, _USER = r"HKEY_LOCAL_MACHINE\Software", r"HKEY_CURRENT_USER\Software"
_OFFICE = r"Microsoft\Office\16.0"
_DEFENDER = r"Microsoft\Windows Defender"
_DEFENDER_RULES = {
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": "Block all Office applications from creating child processes",
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Block Win32 API calls from Office macros",
}
_BLOCK, _WARN = "1", "6"
_OFFICE_SETTINGS = (
    ("Common", "vbaoff", (1,), "VBA is switched off"),
    (r"Excel\Security", "disablealladdins", (1,), "Excel disables all application add-ins"),
    (r"Excel\Security", "requireaddinsig", (1,), "Excel requires add-ins to be signed"),
    (r"Excel\Security", "vbawarnings", (3, 4), "Excel disables unsigned macros, as in .xlsm templates"),
    (r"Excel\Security\Trusted Locations", "alllocationsdisabled", (1,), "Excel trusts no start-up folder"),
)


def obstacles(machine: Machine) -> Iterator[tuple[str, str]]:
    """Each obstacle on a Windows machine, with its cure."""
    for look in (_python, _excel, _office_settings, _defender):
        yield from look(machine)


def _python(machine: Machine) -> Iterator[tuple[str, str]]:
    if "windowsapps" in machine.base_prefix.lower():
        yield (
            "This Python is from the Microsoft Store, and Excel cannot reach it.",
            "Install Python from python.org, and install leadtime_xl there.",
        )
    if machine.package.is_relative_to(machine.roaming):  # Python finds it by APPDATA, which the xlwings DLL garbles.
        try:
            str(machine.roaming).encode(machine.code_page)
        except UnicodeEncodeError:
            yield (
                f"Excel's Python cannot find packages in {machine.roaming}, which has letters outside the code page.",
                "Install leadtime_xl in a virtual environment, and run `leadtime-xl install` from there.",
            )


def _excel(machine: Machine) -> Iterator[tuple[str, str]]:
    key = r"Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
    program = machine.registry(rf"{_MACHINE}\{key}").get("") or machine.registry(rf"{_USER}\{key}").get("")
    if not program or "windowsapps" in str(program).lower():
        yield (
            "Desktop Excel was not found, or is the Microsoft Store edition, which cannot reach Python.",
            f"Install Office from office.com, or {_USE_LITE}",
        )
    products = machine.registry(rf"{_MACHINE}\Microsoft\Office\ClickToRun\Configuration")
    excels = [
        name
        for name in str(products.get("productreleaseids", "")).split(",")
        if name and not name.startswith(("Visio", "Project", "Access"))
    ]
    if excels and all("2019" in name for name in excels):
        yield (
            "Excel 2019 cannot spill results, and the templates need that.",
            "Use Microsoft 365 or Excel 2021 or later, or open an .xlsx template in Excel on the web.",
        )
    disabled = machine.registry(rf"{_USER}\{_OFFICE}\Excel\Resiliency\DisabledItems").values()
    if any(isinstance(item, bytes) and ADDIN_NAME.encode("utf-16-le") in item.lower() for item in disabled):
        yield (
            "Excel disabled the add-in after a crash.",
            "Enable it under File > Options > Add-ins > Manage: Disabled Items.",
        )
    if (running := machine.excel_processes()) > 1:
        yield (
            f"{running} Excel processes are running. A leftover one can turn formulas into file paths.",
            "Close Excel, then end any EXCEL.EXE that remains in Task Manager.",
        )


def _office_settings(machine: Machine) -> Iterator[tuple[str, str]]:
    for key, name, blocking, effect in _OFFICE_SETTINGS:
        policy = {
            **machine.registry(rf"{_USER}\Policies\{_OFFICE}\{key}"),
            **machine.registry(rf"{_MACHINE}\Policies\{_OFFICE}\{key}"),
        }
        if policy.get(name) in blocking:
            yield f"{effect}, by company policy.", f"Ask your IT department for an exception, or {_USE_LITE}"
        elif name not in policy and machine.registry(rf"{_USER}\{_OFFICE}\{key}").get(name) in blocking:
            yield f"{effect}.", f"Change that under File > Options > Trust Center, or {_USE_LITE}"


def _defender(machine: Machine) -> Iterator[tuple[str, str]]:
    rules = r"Windows Defender Exploit Guard\ASR\Rules"
    managed = machine.registry(rf"{_MACHINE}\Policies\{_DEFENDER}\Policy Manager").get("asrrules", "")
    modes = {
        **machine.registry(rf"{_MACHINE}\{_DEFENDER}\{rules}"),
        **dict(re.findall(r"([\w-]+)=(\d)", str(managed).lower())),
        **machine.registry(rf"{_MACHINE}\Policies\{_DEFENDER}\{rules}"),
    }
    for rule, title in _DEFENDER_RULES.items():
        if str(modes.get(rule)) in (_BLOCK, _WARN):
            yield (
                f'The Microsoft Defender rule "{title}" is on.',
                f"Ask your IT department to exclude {machine.interpreter} and the add-in, or {_USE_LITE}",
            )
