import functools

import pytest

from leadtime_xl.addin.classic.build import build_addin, with_wrappers
from leadtime_xl.xlsx.zip_package import Package
from tests.addin.windows import xlwings_on_windows
from tests.templates.books import template


@pytest.fixture(scope="session")
def xlwings():
    with xlwings_on_windows() as module:
        yield module


@pytest.fixture(scope="session")
def xlam():
    return build_addin(r"C:\Program Files\Python 3\python.exe", r"C:\Users\Łucja Ö\leadtime_xl", "0.37.8")


@pytest.fixture(scope="session")
def plain_template():
    """Gives a template, by name, before it has been made for either kind of xlwings."""
    return functools.cache(lambda name: Package.from_bytes(template(name)))


@pytest.fixture(scope="session")
def xlsm(plain_template):
    return with_wrappers(plain_template("routing")).to_bytes()
