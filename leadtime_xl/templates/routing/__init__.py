"""The `routing` template."""
