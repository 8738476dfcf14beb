"""The ways in which an empty cell reaches a function, for the tests of anything that calls one."""

from contextlib import contextmanager
from unittest import mock

from leadtime_xl.udfs.declaration import Function


class JsNull:
    """Stands in for `pyodide.ffi.JsNull`, the type of JavaScript's null from Pyodide 0.28."""

    def __bool__(self):
        return False

    def __repr__(self):
        return "jsnull"


BLANKS = {"None": None, "0": 0, "jsnull": JsNull()}
"""Older desktop builds of Office send 0. A cell that holds "" is a blank everywhere."""


def with_blanks(argument, blank):
    if isinstance(argument, list):
        return [with_blanks(part, blank) for part in argument]
    return blank if argument is None else argument


@contextmanager
def blanks_delivered_as(way):
    """Within this, `calculate` hands our functions each empty cell and omitted argument as `BLANKS[way]`."""
    run = Function.run

    def deliver(function, *arguments):
        return run(function, *with_blanks(list(arguments), BLANKS[way]))

    with mock.patch.object(Function, "run", deliver):
        yield
