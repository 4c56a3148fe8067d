"""The words of help() that several functions share. Each option and method is described once."""

#: Each option's type, and then its meaning. Choices and defaults are added from the code.
OPTIONS = {
    "other": """{data}, optional
        Pair each variable with those of ``other``, and match the rows by label. Without it, the
        variables are paired with each other.""",
    "dim": """hashable or iterable of hashable, optional
        The dimensions along which the observations lie. The default is all of them.""",
    "across": """hashable, optional
        The dimension that holds the variables of a matrix. The result has it twice, the second
        time with the suffix "_other".""",
    "scale": """{choices} or known scales
        How each variable is scaled first. None gives the one-stage estimate. Give known scales by
        label, in a dict or Series. They must be proportional to the true scales.""",
    "location": """{choices} or known centres
        The centre from which the directions of the rows are taken. Give known centres in the
        data's units, by label or as one number for all.""",
    "margins": """{choices}
        "ranks" keeps tests valid for skewed and tied data, binary variables and ordered
        categories, but ties shrink its estimate. "normal_scores" corrects for skew, but not for
        ties. Neither is from the paper.""",
    "reweight": """bool
        Refine the estimate by weighted moments, in which far outliers have no weight. That about
        halves its variance. Together with ranks, it suits data that you do not know. Without
        ranks, skew lowers it, and binary variables have no estimate. It is not from the paper.""",
    "weights": """label or labelled data, optional
        A weight for each row. Only the ratios count, and zero or NaN drops the row. A variable
        that you name here is left out of the result.""",
    "covar": """label, labelled data or a list of them, optional
        Covariates to control for: numbers, dates, categories, or a part of a date such as
        "time.month". "C(firm)" takes numbers as categories, and "index" names an index without a
        name. A number or a date is controlled for by a straight line. "time.trend" uses a
        polynomial instead, and "time.annual_cycle" three harmonics of the year. A variable that
        you name here is left out of the result.""",
    "min_periods": """int, optional
        The fewest complete rows that give an estimate; never below 4.""",
    "numeric_only": """bool
        Leave out variables whose dtype is not boolean, integer or float.""",
    "method": """{choices}
        "joint" estimates the whole matrix at once, from rows that are complete in all variables.
        That matrix is always positive semi-definite.""",
    "psd": """bool
        Return the nearest correlation matrix. It may be singular; to invert, use ``shrinkage``.""",
    "shrinkage": """str, float or None
        Make the matrix positive definite. "auto" moves each cell as far as its own standard error
        allows. A number first moves all cells that share of the way to their mean.""",
    "paired": """bool
        Whether the samples are the same subjects, such as before and after a treatment. Only the
        rows that are complete in all samples count.""",
    "confidence_level": """float
        The interval's coverage.""",
    "alternative": """{choices}
        The alternative hypothesis. A one-sided interval is open at its other end.""",
    "interval": """{choices}
        "h" works through the variance-stabilising transformation (with ``reweight``, Fisher's z),
        and is more accurate in small samples. "wald" is the estimate plus or minus z standard
        errors.""",
    "dependence": """{choices}
        "serial" allows for autocorrelation in a time series. None takes the rows for independent,
        and warns if they seem not to be. "iid" states that they are, and ends every such
        warning.""",
    "cluster_by": """label, labelled data or a list of two, optional
        Rows with the same key, such as one firm's, may depend on each other in any way. A panel
        often needs two keys, as in ``["firm", "year"]``. A missing key drops the row. A variable
        that you name here is left out of the result.""",
    "pairs": """{choices}
        "all" lists both orders of each pair, and the diagonal. With ``other``, every pair is
        always listed.""",
    "window": """int, optional
        First centre and scale each series by its running median and MAD over so many rows, such
        as 61. A shift in one series' own level or spread then counts as no change.""",
    "top": """int, optional
        Return only so many pairs, the strongest first. The others take no memory. Windows, groups
        and lags do not take this option.""",
    "per": """{choices}
        The unit of time of a slope on dates or durations. Dates need it. A year has the mean length
        that it has in the dates' calendar, and a month is a twelfth of that.""",
    "intercept": """bool
        Add the field ``intercept``: the value of the line at 0, or for dates at the first date of
        ``other``. It cannot be combined with ``covar``.""",
    "rho0": """float
        The correlation under the null hypothesis.""",
    "p_adjust": """{choices}
        Allow for the number of tests, and add ``p_adjusted``. It counts each distinct pair of the
        result that has a p-value.""",
    "p_adjust_dim": """hashable or iterable of hashable, optional
        The result's dimensions that make one family for ``p_adjust``, such as ``["lat", "lon"]``.
        Each lag or season is then adjusted alone. The default is all.""",
    "permutations": """int, optional
        Take ``p_value`` from this many shuffles. For independent rows, that is an exact test of
        independence, also with ties. With ``covar`` it shuffles residuals, and is approximate.""",
    "rng": """int or numpy.random.Generator, optional
        Makes the shuffles reproducible.""",
    "ax": """matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.""",
}

#: Sentences that only some functions get. The second word of each key is a function's name, another
#: option that it has, or "xarray".
FURTHER = {
    ("margins", "location"): "Ranks take no ``location``, and a ``scale`` only for a covariance.",
    ("weights", "dependence"): "The result gains the effective number of rows, ``n_eff``.",
    ("covar", "margins"): "With ranks, a number is controlled for by a curve.",
    ("confidence_level", "compare"): "It adds the ``difference`` of two samples, first minus "
    "second, and an interval for that.",
    ("alternative", "compare"): 'With two samples, "greater" says that the first has the greater '
    "correlation.",
    ("dependence", "xarray"): '"spatial" allows for it on a regular grid, or at scattered places.',
    ("top", "p_adjust"): '``p_adjust`` still counts all pairs: see ``attrs["family_size"]``.',
}

_H = """Here q = sqrt(1 - rho^2), and h(rho) = sqrt(2) arcsin(rho / (1 + q)) is the counterpart of
        Fisher's z. With weights, covariates, ranks or dependent rows, n is an effective size.
        With ``reweight=True``, Fisher's z and a sandwich error replace h and 1 / sqrt(n)."""

#: What each method returns, and then a paragraph on how it is computed.
VERBS = {
    "corr": """The estimates, from -1 to 1.

        Each pair uses the rows where both its values are finite. The two variables are divided by
        their scales. Each row then becomes its direction s from the spatial median. With S the
        mean of ss', rho = S12 (S11 + S22) / sqrt((S11^2 + S12^2) (S22^2 + S12^2)).""",
    "cov": """In the layout of ``corr``. An unusable variable has NaN in its row and column.

        It is rho times the scales of the two variables. A whole matrix is shrunk first, so that it
        can be inverted; with ``other`` or lags, nothing is shrunk. For normal data it estimates
        the covariance, and for heavy tails less, by a factor that differs between variables.
        Known scales count as standard deviations. With ``covar``, it is that of the residuals.""",
    "ci": f"""For each pair: ``rho``, ``n``, ``se``, ``ci_low`` and ``ci_high``.

        The interval is h(rho) +- z / sqrt(n), turned back, and se = sqrt((q^4 + q^3) / n).
        {_H}""",
    "test": f"""For each pair: the fields of ``ci``, then ``statistic`` and ``p_value``.

        The statistic is sqrt(n) (h(rho) - h(rho0)). It is normal, or for dependent rows t.
        {_H}""",
    "slope": """For each pair: ``slope``, ``n``, ``se``, ``ci_low``, ``ci_high``, ``statistic`` and
        ``p_value``.

        It is the ratio of the reweighted covariance to the reweighted variance of ``other``, with
        a sandwich error and Student's t. It describes the bulk of the rows, and for skewed data
        differs from least squares. It is no multiple regression: for several regressors, solve
        from ``cov(reweight=True)``, or for a close fit take each slope with ``covar``. It suits
        doses, binary regressors and far but valid values of ``other`` poorly, since those rows can
        lose their weight. So can the days of a crash.""",
    "compare": f"""For each pair: ``statistic`` (chi-squared), ``dof``, ``p_value`` and total ``n``.

        The samples must be independent, or else ``paired``. A sample without an estimate takes no
        part, and lowers ``dof``. The statistic is the sum of n (h(rho) - their mean)^2.
        {_H}""",
    "changepoint": """For each pair: ``statistic``, ``p_value``, ``at`` (the label of the first row
        after the break), ``rho_before``, ``rho_after`` and ``n``.

        It is a CUSUM test for one break, in the rows' given order. The statistic is the largest
        partial sum of the rows' standardised influence values, over sqrt(n). If ``p_value`` is
        large, the other fields describe noise.""",
    "outliers": """For each listed row of each pair: ``value1``, ``value2``, ``distance``, and its
        ``pull`` on the Pearson correlation of the unlisted rows. Then the pair's ``pearson``,
        ``pearson_inliers`` and ``rho``. The strongest pull comes first.

        With z the scaled point about the pair's centre, d = (z1^2 - 2 rho z1 z2 + z2^2) /
        (1 - rho^2), rescaled to the median of chi-squared with two degrees. Beyond a
        correlation of 0.99, the reweighted ellipse gives d instead. ``distance`` is
        sqrt(d). A row is listed if d > m (a^(-2 / m) - 1), where m = n / 4 and
        a = 1 - confidence_level^(1 / n).""",
    "overview": """For each pair: ``rho``, ``n``, ``ci_low``, ``ci_high``, ``p_value`` and
        ``p_adjusted``, as from ``test(margins="ranks")``. Then pandas' ``pearson`` and ``spearman``
        of the same rows, and the ``gap``, which is ``pearson`` less ``rho``. Last, the label of the
        ``row`` whose removal moves Pearson's most, and ``pearson_without`` it. The largest gap in
        size comes first.

        If ``pearson_without`` is near ``rho``, one row makes the gap. If not, it may come from
        several rows, from skew or from groups. Ordered categories that are not rising numbers
        count as 0, 1, 2, and so on.""",
    "sscm": """The matrix. Its trace is 1, less the share of rows that lie at the centre.

        It is the mean of ss', where s is a scaled row's direction from the centre. It uses the rows
        that are complete in all variables. With ``scale=None`` it is the plain SSCM.""",
    "diagnose": """For each variable: ``n``; ``missing``; ``scale`` (Qn, or MAD where ties
        defeat Qn); ``ties``, the share of values that equal another; ``skewness``; the lag-1
        ``autocorrelation`` of the signs about the median; and ``advice``, the options to pass.

        The skewness is (Q3 + Q1 - 2 Q2) / (Q3 - Q1), of the quartiles. It gives no warning.""",
}

#: What each method does in a few words, and the methods that its help points to.
SEE_ALSO = {
    "corr": ("The correlations alone.", ("ci", "test", "cov")),
    "cov": ("A robust covariance that can be inverted.", ("corr", "slope")),
    "ci": ("Each correlation with its confidence interval.", ("corr", "test")),
    "test": ("Each correlation with its interval and p-value.", ("ci", "compare", "diagnose")),
    "slope": ("A robust regression on one variable.", ("cov", "test")),
    "compare": ("A test of equal correlations in several samples.", ("test", "changepoint")),
    "changepoint": ("A test for a break at an unknown row.", ("compare", "test")),
    "outliers": ("The rows that lie far out.", ("overview", "diagnose")),
    "overview": ("A first look, beside Pearson's and Spearman's.", ("test", "outliers")),
    "sscm": ("The spatial sign covariance matrix.", ("corr", "cov")),
    "diagnose": ("A check of each variable against the assumptions.", ("test", "ci")),
}

WARNS = """AssumptionWarning
    If the data breaks an assumption, and so makes the result misleading. It names a remedy.
TiedDataWarning
    If ties, or near ties, spoil a scale."""

#: The methods that are the paper's, with their default options.
FROM_THE_PAPER = ("corr", "ci", "test", "sscm")
REFERENCES = """Dürre and Vogel (2016), Asymptotics of the two-stage spatial sign correlation,
Journal of Multivariate Analysis 144. https://arxiv.org/abs/1506.02578"""

#: The data of the examples.
SETUP = """>>> t3 = np.random.default_rng(0).standard_t(3, (100, 4))
>>> days = pd.date_range("2024-01-01", periods=100, name="time")
>>> df = pd.DataFrame(t3[:, :3] + t3[:, 3:], days, ["a", "b", "c"])
"""
GRID = '>>> grid = xr.DataArray(df, dims=["time", "x"])\n'
