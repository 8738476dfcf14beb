"""Each kind of file, read into a grid of cells."""
