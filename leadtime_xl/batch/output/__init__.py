"""The findings as text, as a CSV file and as a workbook."""
