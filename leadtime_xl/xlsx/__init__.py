"""The xlsx file format: its zip, and reading and patching its parts. It knows nothing of leadtimes."""
