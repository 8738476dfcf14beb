"""The calculated copy of a workbook."""
