"""A bill of materials: reading it, checking it against the items, and planning the items together."""
