"""Finding the cheapest plan. `methods` chooses among the others."""
