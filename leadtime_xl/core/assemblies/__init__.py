"""Routings that converge, and bills of materials that share items: their structure, their cost and its least."""
