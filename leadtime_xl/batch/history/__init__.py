"""An export of past orders: what its columns and rows mean, and whether it can carry a plan."""
