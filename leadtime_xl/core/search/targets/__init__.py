"""The cheapest plan that reaches an on-time target. `punctual` chooses among the methods for a line."""
