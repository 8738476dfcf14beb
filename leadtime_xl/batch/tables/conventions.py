"""Settling cells that can be read in two ways, such as 1,250 and 03/04/25."""

from collections.abc import Sequence


def settle(own: set[str], neighbours: Sequence[set[str]], chosen: str | None, usual: str | None) -> str | None:
    """The convention of a column, or None if nothing tells.

    `own` holds the conventions that the column's other cells prove, and `neighbours` the same for every
    column of its kind in the file. Proof goes before the user's choice, because one choice covers two files.
    """
    proven = own or set().union(*neighbours)
    if len(proven) == 1:
        return next(iter(proven))
    return chosen or (None if proven else usual)
