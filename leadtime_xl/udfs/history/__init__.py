"""The functions that learn from past orders, and how they read them."""
