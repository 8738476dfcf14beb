"""The probability laws that a stage's time may follow."""
