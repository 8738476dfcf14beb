"""Working out expressions: the formula engine, and stand-ins where it differs from Excel."""
