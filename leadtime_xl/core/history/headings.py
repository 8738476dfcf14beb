"""Exports that name an order, or what is true of all of it, only on its first row. Codes name them; 0 is a blank."""

import numpy as np


def named_orders(orders: np.ndarray, stages: np.ndarray) -> np.ndarray:
    """With the blanks filled from above, if that is what they mean."""
    if orders.all():
        return orders
    # In a history with a stage to each order, a blank is an order without a name.
    goes_on = 2 * (np.diff(stages, prepend=-1) != 0)[orders == 0].mean() > 1
    return filled(orders) if are_headings(orders) or (goes_on and _each_once(orders)) else orders


def are_headings(codes: np.ndarray) -> bool:
    return _each_once(codes) and 2 * int(np.count_nonzero(codes)) <= len(codes)


def filled(codes: np.ndarray) -> np.ndarray:
    return codes[np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), 0))]


def _each_once(codes: np.ndarray) -> bool:
    return bool(codes[0] and not ((codes[1:] > 0) & (np.diff(codes) == 0)).any())
