"""Lining text up in a terminal, where a Chinese letter takes two columns and a separate accent none."""

import wcwidth


def width(text: str) -> int:
    """The columns that one line of text takes."""
    return len(text) if text.isascii() else wcwidth.width(text)


def ljust(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))


def rjust(text: str, columns: int) -> str:
    return " " * (columns - width(text)) + text
