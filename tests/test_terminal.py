import pytest

from leadtime_xl import terminal


@pytest.mark.parametrize(
    ("text", "columns"), [("", 0), ("Cut", 3), ("Сборка", 6), ("塗装", 4), ("도장 A", 6), ("Pa\u0302int", 5)]
)
def test_text_is_padded_by_the_columns_that_it_takes(text, columns):
    assert terminal.width(text) == columns
    assert terminal.ljust(text, 8) == text + " " * (8 - columns)
    assert terminal.rjust(text, 8) == " " * (8 - columns) + text
    assert terminal.ljust(text, 0) == text
