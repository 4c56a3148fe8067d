"""Taking covariates out of values, and out of ranks."""
