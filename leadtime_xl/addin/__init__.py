"""Getting the functions into Excel. The command line is the public way in; nothing here is a Python API."""

__all__: list[str] = []
