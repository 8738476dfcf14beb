"""Moving sets of dates where they are too many to price: in a long line, or by steps finer than the lattice."""
