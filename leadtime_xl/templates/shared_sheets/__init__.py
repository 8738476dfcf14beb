"""The sheets that several templates have."""
