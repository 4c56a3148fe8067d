"""The estimator: marginal scales and centres, pairs, ranks, residuals and whole matrices."""
