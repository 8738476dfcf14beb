"""The cost of a plan and its slopes, calculated on exact values or on a lattice."""
