"""Classic xlwings, for Windows: VBA in Excel calls the Python that is installed on the machine."""
