"""The `history` template."""
