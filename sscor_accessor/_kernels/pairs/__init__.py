"""A pair's spatial median, signs and correlation: steps 2 to 5 of the estimate."""
