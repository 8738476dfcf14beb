"""Lateness that takes exact values. It is kept off the lattice, so that ties with a planned date stay ties."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from leadtime_xl.core.durations.discrete import Discrete
from leadtime_xl.core.durations.laws import Array
from leadtime_xl.core.pricing.transition import convolve

FEW_PAIRS, MOST_PAIRS = 2_000, 50_000
"""So few sums are all kept, and no more than so many however likely."""
LIGHT = 1e-4
"""Sums less likely than this lose next to nothing on the lattice."""


@dataclass(frozen=True)
class Atoms:
    places: Array
    masses: Array

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(self.places[chosen], self.masses[chosen])

    def plus(self, law: Discrete) -> tuple["Atoms", "Atoms"]:
        """Add a duration. Returns the sums, and the lightest atoms, left as they were, if there are too many."""
        if not law.sd or not self.places.size:
            return Atoms(self.places + law.values[0], self.masses), NO_ATOMS
        if law.unit and (sums := self._plus_in_units(law, law.unit)):
            return sums, NO_ATOMS
        order, count = np.argsort(-self.masses, kind="stable"), len(self.masses)
        if count * len(law.values) > FEW_PAIRS:
            needed = int(np.count_nonzero(self.masses * law.masses.max() > LIGHT))
            count = max(min(needed, MOST_PAIRS // len(law.values)), 1)
        heavy = self.where(order[:count])
        if count == 1:
            return Atoms(heavy.places + law.values, heavy.masses * law.masses), self.where(order[1:])
        places = np.add.outer(heavy.places, law.values).ravel()
        _, first, group = np.unique(np.rint(places / (1e-13 * places.max())), return_index=True, return_inverse=True)
        masses = np.bincount(group, np.outer(heavy.masses, law.masses).ravel()).astype(float)
        return Atoms(places[first], masses), self.where(order[count:])

    def _plus_in_units(self, law: Discrete, unit: float) -> "Atoms | None":
        """Convolve each set of atoms that lie whole units apart, unless that is more work than adding pairs."""
        whole = np.floor(self.places / unit + 1e-10)
        offsets = self.places - whole * unit
        if offsets.max() - offsets.min() < 1e-10 * unit:
            offsets, row = offsets[:1], np.zeros(len(whole), dtype=np.intp)
        else:
            _, first, row = np.unique(np.rint(offsets / unit * 1e10), return_index=True, return_inverse=True)
            offsets = offsets[first]
        start = whole.min()
        span, steps = (
            int(whole.max() - start) + 1,
            np.rint((law.values - law.values[0]) / unit).astype(np.intp),
        )
        affordable = 1 << (21 if math.isclose(unit, round(unit)) else 14)  # Whole periods are promised exactly.
        if len(offsets) * (span + int(steps[-1])) > min(affordable, 4 * len(whole) * len(steps)):
            return None
        cells = row * span + (whole - start).astype(np.intp)
        rows = np.bincount(cells, self.masses, len(offsets) * span).astype(float).reshape(-1, span)
        sums = convolve(rows, np.bincount(steps, law.masses).astype(float))
        places = np.add.outer(offsets + law.values[0], (start + np.arange(sums.shape[1])) * unit)
        return Atoms(places.ravel(), sums.ravel())

    def on_lattice(self, width: float, size: int) -> Array:
        """A row of `size` nodes with each atom shared between the two around it."""
        if not self.places.any():
            return np.concatenate([[self.masses.sum()], np.zeros(size - 1)])
        places = np.clip(self.places / width, 0, size - 1)
        nodes = places.astype(np.intp)
        upper = self.masses * (places - nodes)
        row = np.bincount(nodes, self.masses - upper, size + 1) + np.bincount(nodes + 1, upper, size + 1)
        return row[:size].astype(float)


NO_ATOMS = Atoms(np.empty(0), np.empty(0))
