"""Running the solver for many routings, on any number of cores."""
