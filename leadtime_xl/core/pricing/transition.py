"""How one stage turns the lateness that enters it into the lateness that leaves it, on a lattice."""

from functools import cached_property, lru_cache

import numpy as np

from leadtime_xl.core.durations.laws import Array

LARGEST_MATRIX = 30_000
"""Up to this many entries, multiplying by a matrix is quicker than the FFT."""
MOST_DIRECT_PRODUCTS = 200_000
"""Below this, so is convolving a single row directly."""


@lru_cache(maxsize=4096)
def fast_length(least: int) -> int:
    """A length of at least `least` that the FFT does quickly."""
    octave = 1 << max(least.bit_length() - 4, 0)
    return next(factor * octave for factor in (8, 9, 10, 12, 15, 16) if factor * octave >= least)


def convolve(rows: Array, masses: Array) -> Array:
    """The full convolution of one row, or of each, with `masses`."""
    entering = rows.shape[-1]
    size = entering + len(masses) - 1
    if rows.size == entering and entering * len(masses) < MOST_DIRECT_PRODUCTS:
        return np.convolve(rows, masses) if rows.ndim == 1 else np.convolve(rows[0], masses)[np.newaxis]
    if entering * size <= LARGEST_MATRIX:
        padded = np.zeros(size + entering - 1)
        padded[entering - 1 : size] = masses
        return rows @ _toeplitz(padded, entering, size)
    length = fast_length(size)
    return np.fft.irfft(np.fft.rfft(rows, length) * np.fft.rfft(masses, length), length)[..., :size]


def _toeplitz(masses: Array, entering: int, leaving: int) -> Array:
    size = masses.itemsize
    return np.ndarray((entering, leaving), float, masses, (entering - 1) * size, (-size, size)).copy()


class Transition:
    """One stage with one planned leadtime X.

    A row holds the masses of lateness at 0, 1, 2, ... widths. A value between two nodes is shared between them
    so as to keep its mean, and the last node holds everything beyond it. `waits` is E max(x - T, 0) at
    x = X + k * width, for k from -entering to leaving. Its second differences are the masses of T - X.
    """

    def __init__(self, waits: Array, width: float, entering: int, leaving: int) -> None:
        self.width, self.entering, self.leaving = width, entering, leaving
        self.wait = waits[entering:0:-1].copy()
        """The expected wait for each node of entering lateness."""
        below = (waits[1:] - waits[:-1]) / width
        self._masses = below[1:] - below[:-1]
        self._to_zero = below[entering:0:-1].copy()
        self._early = below[entering - 1 :: -1]

    def advance(self, rows: Array) -> Array:
        """The rows of lateness that leave, given those that enter."""
        if self.entering * self.leaving <= LARGEST_MATRIX:
            result = rows @ self._matrix
        else:
            result = self._circular(rows)[:, self.entering - 1 :][:, : self.leaving]
        result[:, 0] = rows @ self._to_zero
        result[:, -1] = rows.sum(axis=1) - result[:, :-1].sum(axis=1)
        return result

    def retreat(self, rises: Array, wait_weight: float) -> Array:
        """How the cost of this stage and the later ones rises from node to node, given that of the later ones."""
        if self.entering * self.leaving <= LARGEST_MATRIX:
            result = rises @ self._matrix.T
        else:
            onward = self._circular(rises[:, ::-1])
            result = onward[:, self.leaving - 1 :][:, self.entering - 1 :: -1]
        result = result - wait_weight * self.width * self._early
        result[:, -1] = 0.0
        return result

    @property
    def on_time(self) -> Array:
        """The chance of finishing on time for lateness that is spread around each node, not sitting on it."""
        result = (self._to_zero + self._early) / 2
        result[0] = self._early[0]
        return result

    def density(self, fits: float) -> Array:
        """The density of finishing exactly on time, for such lateness. `fits` is P(T <= X)."""
        result = self._masses[self.entering - 1 :: -1] / self.width
        result[0] = 2 * (fits - self._early[0]) / self.width
        return result

    @cached_property
    def _matrix(self) -> Array:
        return _toeplitz(self._masses, self.entering, self.leaving)

    @cached_property
    def _length(self) -> int:
        return fast_length(len(self._masses))

    @cached_property
    def _spectrum(self) -> np.ndarray:
        return np.fft.rfft(self._masses, self._length)

    def _circular(self, rows: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(rows, self._length) * self._spectrum, self._length)
