"""What a plan implies, and what service and variability cost."""
