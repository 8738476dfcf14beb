"""The results and the problems, in words."""
