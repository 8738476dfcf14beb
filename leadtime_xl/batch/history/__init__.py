"""From past orders to durations, and back again to test a plan."""
