"""Limits, codes and table columns that the kernels share with their callers."""

from typing import Any

#: Three points carry no information about their correlation.
MIN_ROWS = 4
#: With fewer effective rows, one row holds nearly all the weight.
MIN_EFFECTIVE = 2
#: Least rows for the rule on near ties. Fewer values form tight clusters by chance, so only exact
#: ties count there.
NEAR_TIES_FROM = 20
#: Points this close, in scale units, coincide, so that rounding noise gives no sign.
COINCIDE = 1e-10
#: Points further out, in scale units, are pulled in along their ray so that squares stay finite.
FAR = 1e100
#: For reweighted ranks, a value is beyond if it lies over FAR_DEVIATIONS (1 + FAR_FEW_ROWS / n)
#: robust standard deviations from the median of n. The study `reweighted_ranks` checks both.
FAR_DEVIATIONS = 4.0
FAR_FEW_ROWS = 5.0
SD_PER_MAD = 1.4826
#: A variable is an amount, whose long tail is judged by logarithms, if this share has one sign.
ONE_SIGN = 0.75

#: If at most this many rows enter and leave a range, its Qn is updated rather than found afresh.
SHORT_SLIDE = 16

#: The highest degree of a polynomial trend, and the least number of rows for each of its terms.
TREND_DEGREE = 5
ROWS_PER_DEGREE = 10
# How a numeric covariate enters. From 1 on, it is a time raised to that power.
AS_IT_IS, WITH_LEVERAGE = -1, 0

# Scales. BY_SPREAD only sets the unit of COINCIDE when the scales are known.
BY_QN, BY_MAD, BY_SD, BY_GINI, BY_SPREAD = range(5)
# Locations. The search for the spatial median starts AT_MEDIAN.
AT_MEDIAN, AT_MEAN, AT_ORIGIN = range(3)

# What is known of one variable in one row range.
MARGINAL_FIELDS = 14
# Its rows, their total weight, Kish's effective number of them, and the covariates controlled for.
COUNT, WEIGHT_SUM, EFFECTIVE, N_COVARIATES = range(4)
# For values. The centre is ANCHOR + SHIFT, kept apart because the sum would round under a large
# offset. REACH bounds the distance of any value from the centre, and is zero for a constant. KNOWN
# is a known scale, or zero.
ANCHOR, SHIFT, SCALE, MAD, REACH, KNOWN = range(4, 10)
# For ranks. The mean sign product of the variable with itself, the logarithm of the number of
# shuffles that leave it as it is, the count of its commonest value, and the variance of the normal
# within the slices, which the scores of reweighted ranks hide.
SELF_PRODUCT, LOG_TIES, MODE_COUNT, HIDDEN = range(10, MARGINAL_FIELDS)

# What is known of one pair in one row range. VARIANCE is that of ranks, relative to the paper's.
# The centre is in scale units.
CELL_FIELDS = 5
RHO, ASPECT, VARIANCE, CENTRE_X, CENTRE_Y = range(CELL_FIELDS)

# What ties did to a variable: MAD stood in for Qn, no scale was left, Qn served but was low, or so
# many values are equal that its variance is off.
TIE_KINDS = 4
FELL_BACK, NO_SCALE, LOW_SCALE, TIED_VALUES = range(TIE_KINDS)
# Normal data has a Qn of 0.67 MADs. Below the first of these, Qn is the width of a cluster of near
# ties. Below the second, such clusters still bias the estimate. The study `prices_in_ticks` checks
# both.
NEARLY_TIED = 0.2
PARTLY_TIED = 0.3


def is_tied(scale: Any, mad: Any, n: Any) -> Any:
    """Say whether a scale is so far below the MAD that it measures the noise between ties.

    ``n`` is the effective number of rows. The kernels compile this too, so it has no branch.
    """
    # Integer data can hit the limit exactly. The margin keeps rounding from deciding those cases.
    is_near = (scale < (NEARLY_TIED - 1e-9) * mad) & (n > NEAR_TIES_FROM - 1e-9)
    return (scale <= 1e-8 * mad) | is_near


def is_low(scale: Any, mad: Any, n: Any) -> Any:
    """Say whether near ties have lowered a scale by more than chance does in ``n`` rows."""
    return (scale < (PARTLY_TIED - 1e-9) * mad) & (n >= 2 * NEAR_TIES_FROM)
