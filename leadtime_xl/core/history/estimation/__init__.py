"""The adaptive estimator: from weighted durations and open orders to the distribution of the next duration."""
