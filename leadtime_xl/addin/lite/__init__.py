"""xlwings Lite, for Windows, macOS and the web: the workbook carries the code, and Pyodide runs it."""
