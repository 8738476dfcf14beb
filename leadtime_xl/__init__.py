"""Planned leadtimes for serial production."""

__version__ = "0.1.0"
