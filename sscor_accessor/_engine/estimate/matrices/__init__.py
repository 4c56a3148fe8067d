"""Whole matrices: joint estimates, repairs, and the units of a covariance."""
