"""The `assembly` template."""
