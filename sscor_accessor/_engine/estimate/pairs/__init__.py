"""The pairwise estimator: from variables and row ranges to the fits of their pairs."""
