"""What help() and repr() show. Each option is described once, for every docstring."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "dim": """hashable or iterable of hashable, optional
        The dimensions along which the observations lie. By default all of them, or in a view the
        view's own.""",
    "across": """hashable, optional
        A dimension whose entries are the variables of a matrix. The result has it twice, the
        second time with the suffix "_other".""",
    "scale": """{"qn", "mad", "sd", "gini"}, None or known scales, default "qn"
        How each variable is scaled first. None gives the one-stage estimate. Known scales go by
        label, in a dict or Series, and are taken to be proportional to the true ones.""",
    "location": """str or known centres, default "spatial_median"
        The centre that signs are taken about: "spatial_median" of the pair, "median", "mean", or
        "joint_spatial_median" of all variables. Known centres are in the data's units, by label
        or as one number for all.""",
    "margins": """{"raw", "ranks", "normal_scores"}, default "raw"
        "ranks" keeps tests valid for skewed and tied data, flags and ordered categories, though
        ties shrink its estimate. It takes no ``location``, and a ``scale`` only in ``cov``.
        "normal_scores" mends skew, but not ties.""",
    "weights": """label, Series or DataArray, optional
        A weight for each row, aligned by label; only the ratios count. Zero or NaN drops the row.
        A column that it names is no variable. Tables gain ``n_eff``, which stands in for n.""",
    "covar": """label, list of labels, Series, DataFrame, DataArray or Dataset, optional
        Take these covariates out first: numbers, times, categories, or a part of a date such as
        "time.month". The fit is a robust line, or with ranks a curve. Columns that it names are
        no variables.""",
    "min_periods": """int, optional
        The fewest complete rows that give an estimate; never below 4. In a window view the
        default is the view's.""",
    "numeric_only": """bool, default False
        Leave out variables whose dtype is not boolean, integer or float.""",
    "method": """{"pairwise", "joint"}, default "pairwise"
        "joint" estimates the whole matrix at once, from rows that are complete in all variables.
        It is always positive semi-definite.""",
    "psd": """bool, default False
        Return the nearest correlation matrix. It may be singular; to invert, use ``shrinkage``.""",
    "shrinkage": """str, float or None
        Move the correlations this share of the way to their mean, and make the matrix positive
        definite. "auto" takes the share from their standard errors, and None leaves them alone.""",
    "paired": """bool, default False
        The samples are the same rows, so their estimates are correlated. Only the rows that are
        complete in all samples count.""",
    "confidence_level": """float, default 0.95
        The interval's coverage.""",
    "alternative": """{"two-sided", "less", "greater"}, default "two-sided"
        The alternative hypothesis. A one-sided interval ends at -1 or 1. In ``compare``, with two
        samples only, "greater" says that the first has the greater correlation.""",
    "interval": """{"h", "wald"}, default "h"
        "h" works through the variance-stabilising transformation, and is more accurate in small
        samples. "wald" is the estimate plus or minus z standard errors. The test follows suit.""",
    "dependence": """{"iid", "serial", "spatial"}, default "iid"
        "serial" allows for autocorrelation, trends and seasons in rows that run in time, and in
        xarray "spatial" for neighbours on a regular grid. Both add the field ``n_eff``.""",
    "cluster_by": """label, Series, Index or DataArray, optional
        Rows with the same key, such as one person's, may depend on each other in any way. A column
        that it names is no variable, and a missing key drops the row. It adds ``n_eff``.""",
    "pairs": """{"unique", "all"}, default "unique"
        "all" lists both orders of each pair, and the diagonal. With ``other`` or lags, every pair
        is listed either way.""",
    "window": """int, optional
        First centre and scale each series by its running median and MAD over so many centred rows,
        such as 61. A shift in one series' own level or spread then counts as no change.""",
    "top": """int, optional
        Return only so many rows, the strongest first, without ever holding the rest. ``p_adjust``
        still counts all pairs, whose number is ``attrs["family_size"]``. Not in views.""",
    "rho0": """float, default 0
        The correlation under the null hypothesis.""",
    "p_adjust": """{"bonferroni", "holm", "fdr_bh", "fdr_by"}, optional
        Add the field ``p_adjusted``. The family is the call's unique, testable cells.""",
    "permutations": """int, optional
        Take ``p_value`` from this many shuffles: an exact test of independence, ties or not, for
        independent rows. With ``covar`` it shuffles residuals, and is approximate.""",
    "rng": """int or numpy.random.Generator, optional
        Makes the shuffles reproducible.""",
}


def with_options(function: F) -> F:
    """Add the shared options in the signature to the docstring's Parameters section."""
    text = inspect.cleandoc(function.__doc__ or "")
    entries = []
    for name in inspect.signature(function).parameters:
        if name in _OPTIONS and not re.search(rf"^{name} : ", text, re.MULTILINE):
            kind, _, meaning = _OPTIONS[name].partition("\n")
            entries.append(f"{name} : {kind}\n{textwrap.indent(textwrap.dedent(meaning), '    ')}")
    head, returns, tail = text.partition("\n\nReturns\n")
    if "\nParameters\n" not in head:
        head += "\n\nParameters\n----------"
    function.__doc__ = "\n".join([head, *entries]) + returns + tail
    return function


def describe(view: object, obj: object, size: object, details: dict[str, Any]) -> str:
    """Say what a view looks at, how it chooses rows, and what it offers."""
    chosen = "".join(f", {name}={value!r}" for name, value in details.items() if value is not None)
    offers = ", ".join(name for name in dir(type(view)) if not name.startswith("_"))
    return f"<sscor {type(view).__name__} of {type(obj).__name__} {size}{chosen}; use {offers}>"
