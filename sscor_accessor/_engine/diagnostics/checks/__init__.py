"""The checks, by subject. An earlier one's line comes first, and its remedy wins a conflict."""

# isort: off
from . import values, outliers, covariates, calendar, shifts, keys, neighbours  # noqa: F401
from . import fits, results, lags  # noqa: F401
