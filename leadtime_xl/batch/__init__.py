"""Planning a whole plant from a table of routings and an export of past orders."""
