"""Which formulas are worked out, in what order, and where their results go."""
