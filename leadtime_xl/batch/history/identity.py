"""Which order and which group each row belongs to."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from leadtime_xl.batch.tables.table import Column, Table
from leadtime_xl.core.history.headings import are_headings, filled, named_orders

Names = tuple[list[str], np.ndarray]
"""The distinct names, "" first, and each row's index among them."""


class Identity:
    """Many exports name an order, and what is true of all of it, only on its first row."""

    def __init__(self, table: Table, is_wide: bool) -> None:
        self._table, self._is_wide = table, is_wide

    def names(self, column: Column) -> Names:
        known = self._table.known
        if column is known.get("order"):
            return self._order_names
        names, codes = column.names()
        if codes.all():
            return names, codes
        if "order" in known and not self._is_wide:
            order = self._order_names[1]
            continues = (np.diff(order, prepend=-1) == 0) & (order > 0)
            is_only_on_top = continues.any() and not codes[continues].any()
            if is_only_on_top and (column is known.get("routing") or 2 * (codes[~continues] > 0).mean() > 1):
                codes = codes[np.maximum.accumulate(np.where(continues, 0, np.arange(len(codes))))]
                heads = codes[~continues]
                return names, filled(codes) if column is known.get("routing") and are_headings(heads) else codes
        return names, filled(codes) if column is known.get("routing") and are_headings(codes) else codes

    @cached_property
    def _order_names(self) -> Names:
        names, codes = self._table.known["order"].names()
        if codes.all() or self._is_wide:
            return names, codes
        return names, named_orders(codes, self._table.known["stage"].names()[1])

    def groups(self, headers: Sequence[str]) -> tuple[list[tuple[str, ...]], np.ndarray]:
        """Each group's value in every one of the columns, and each row's group."""
        groups: list[tuple[str, ...]] = [()]
        group = np.zeros(len(self._table), np.int64)
        for header in headers:
            column = self._table.asked_for(header, "--group-by")
            self._table.use(*(name for name, known in self._table.known.items() if known is column))
            names, codes = self.names(column)
            pairs, group = np.unique(group * len(names) + codes, return_inverse=True)
            groups = [(*groups[pair // len(names)], names[pair % len(names)]) for pair in pairs]
        return groups, group

    def orders(self, apart_by: Sequence[np.ndarray]) -> np.ndarray:
        """Equal for the rows of one order of one item, and -1 where the order is not known."""
        known = self._table.known
        if "order" not in known:
            return np.full(len(self._table), -1)
        order = named = self._order_names[1]
        # Where an order has several stages, a "line" may be the production line of each.
        has_lines = self._is_wide or len(known["stage"].names()[0]) <= 2
        parts = [self.names(known[name])[1] for name in ("routing", "line")[: 1 + has_lines] if name in known]
        for codes in (*parts, *apart_by):
            order = np.unique(order * (int(codes.max()) + 1) + codes, return_inverse=True)[1]
        return np.where(named == 0, -1, order)
