"""From past orders to durations."""
