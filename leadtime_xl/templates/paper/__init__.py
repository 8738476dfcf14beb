"""The `paper` template."""
