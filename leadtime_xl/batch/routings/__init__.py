"""The routing table: which of its columns mean what, its numbers in the plan's unit, and its routings."""
