"""The mathematics. It needs only numpy and scipy, and knows nothing of Excel."""
