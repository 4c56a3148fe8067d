"""The words of help() that several functions share. Each option and verb is described once."""

#: Each option's type, and then its meaning. Choices and defaults are added from the code.
OPTIONS = {
    "other": """{data}, optional
        Pair each variable with those of ``other``, and match the rows by label. Without it, the
        variables are paired with each other.""",
    "dim": """hashable or iterable of hashable, optional
        The dimensions along which the observations lie. The default is all, or those of a view.""",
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
        "ranks" keeps tests valid for skewed and tied data, flags and ordered categories, but ties
        shrink its estimate. It takes no ``location``, and a ``scale`` only in ``cov``.
        "normal_scores" corrects for skew, but not for ties.""",
    "reweight": """bool
        Follow the paper's estimate with a few weighted moments. For elliptical data that is about
        as precise as Spearman's correlation, and far outliers have no pull. Skew lowers it, and
        flags have no estimate; those need ``margins="ranks"``. It is not from the paper.""",
    "weights": """label or labelled data, optional
        A weight for each row. Only the ratios count, and zero or NaN drops the row. If you name a
        column, it is left out of the correlations. Tables gain the effective size ``n_eff``.""",
    "covar": """label, labelled data or a list of them, optional
        Covariates to take out first: numbers, times, categories, or a part of a date such as
        "time.month". "C(firm)" takes numbers as categories, and "index" names an index without a
        name. Of a time, a line is taken out; "time.trend" takes out a polynomial, and
        "time.annual_cycle" three harmonics of the year. Of a number, a line is taken out, or a
        curve with ranks. If you name a column, it is left out of the correlations.""",
    "min_periods": """int, optional
        The fewest complete rows that give an estimate; never below 4. In a window view, the
        default is that of the view.""",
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
        The interval's coverage. In ``compare``, it adds the ``difference`` of two samples, first
        minus second, and an interval for that.""",
    "alternative": """{choices}
        The alternative hypothesis. A one-sided interval ends at -1 or 1. In ``compare``, with two
        samples only, "greater" says that the first has the greater correlation.""",
    "interval": """{choices}
        "h" works through the variance-stabilising transformation (with ``reweight``, Fisher's z),
        and is more accurate in small samples. "wald" is the estimate plus or minus z standard
        errors. The test matches it.""",
    "dependence": """{choices}
        "serial" allows for autocorrelation in rows that run in time. In xarray, "spatial" does so
        on a regular grid, or at scattered places. Both add ``n_eff``. None takes the rows for
        independent, and warns if they seem not to be. "iid" states that they are, and ends
        every such warning.""",
    "cluster_by": """label, labelled data or a list of two, optional
        Rows with the same key, such as one firm's, may depend on each other in any way. A panel
        often needs two keys, as in ``["firm", "year"]``. A missing key drops the row. If you name
        a column, it is left out of the correlations. Tables gain ``n_eff``.""",
    "pairs": """{choices}
        "all" lists both orders of each pair, and the diagonal. With ``other`` or lags, every pair
        is always listed.""",
    "window": """int, optional
        First centre and scale each series by its running median and MAD over so many rows, such
        as 61. A shift in one series' own level or spread then counts as no change.""",
    "top": """int, optional
        Return only so many pairs, the strongest first. The others take no memory, but ``p_adjust``
        still counts them: see ``attrs["family_size"]``. Views do not take this option.""",
    "per": """{choices}
        The unit of time of a slope on dates or durations. Dates need it. A year has the mean length
        that it has in the dates' calendar, and a month is a twelfth of that.""",
    "intercept": """bool
        Add the field ``intercept``: the value of the line at 0, or for dates at the first date of
        ``other``. It cannot be combined with ``covar``.""",
    "rho0": """float
        The correlation under the null hypothesis.""",
    "p_adjust": """{choices}
        Allow for the number of tests. It counts each distinct pair that has a p-value, in every
        group, window and lag. Tables gain ``p_adjusted``.""",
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

_H = """Here q = sqrt(1 - rho^2), and h(rho) = sqrt(2) arcsin(rho / (1 + q)) is the counterpart of
        Fisher's z. With weights, covariates, ranks or dependent rows, n is an effective size.
        With ``reweight=True``, Fisher's z and a sandwich error replace h and 1 / sqrt(n)."""

#: What each verb returns, and then a paragraph on how it is computed.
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

        It is the ratio of the reweighted covariance to the reweighted variance of ``other``, both
        from the pair's own complete rows. Its error is a sandwich, and its test of 0 is Student's
        t. It describes the bulk of the rows, and for skewed data differs from least squares.""",
    "compare": f"""For each pair: ``statistic`` (chi-squared), ``dof``, ``p_value`` and total ``n``.

        The samples must be independent, or else ``paired``. A sample without an estimate takes no
        part, and lowers ``dof``. The statistic is the sum of n (h(rho) - their mean)^2.
        {_H}""",
    "changepoint": """For each pair: ``statistic``, ``p_value``, ``at`` (the label of the first row
        after the break), ``rho_before``, ``rho_after`` and ``n``.

        It looks for one break, in the rows' given order. The statistic is the largest partial sum
        of the rows' standardised sign products, over sqrt(n). If ``p_value`` is large, the other
        fields describe noise.""",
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

WARNS = """AssumptionWarning
    If skew, ties, dependent rows or too few rows make the result misleading. It names a remedy.
TiedDataWarning
    If ties, or near ties, spoil a scale."""

REFERENCES = """Dürre and Vogel (2016), Asymptotics of the two-stage spatial sign correlation,
Journal of Multivariate Analysis 144. https://arxiv.org/abs/1506.02578"""

#: The data of the examples.
SETUP = """>>> t3 = np.random.default_rng(0).standard_t(3, (100, 4))
>>> days = pd.date_range("2024-01-01", periods=100, name="time")
>>> df = pd.DataFrame(t3[:, :3] + t3[:, 3:], days, ["a", "b", "c"])
"""
GRID = '>>> grid = xr.DataArray(df, dims=["time", "x"])\n'
