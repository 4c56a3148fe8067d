"""The engine's entrance: fit the pairs, measure them as the verb asks, and check assumptions."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._base.arrays import Array, Floats, Ints
from .._base.calls import one_call
from .._base.settings import refuse_if_too_large
from .._input.options import Estimator, refuse_paired_samples
from . import blas
from .data import Cells, LabelInfo, Layout, Names, Pairs, Problem, RowRanges, Table, Variables
from .data.problem import prepared
from .data.table import no_ties
from .diagnostics import stages
from .diagnostics.checks.fits import Fitted
from .diagnostics.diagnose import DIAGNOSIS, diagnose
from .diagnostics.excerpt import Excerpt, spread
from .diagnostics.records import Call
from .diagnostics.stages import check_lags, report_shared_rows
from .estimate.matrices import deviations, joint, repair
from .estimate.needs import Needs
from .estimate.pairs.block import Block
from .estimate.pairs.fit import Fit
from .estimate.pairs.fit_pairs import fit_pairs
from .estimate.pairs.running import locally_standardised
from .estimate.task import Measure
from .estimate.theory import theory_of
from .inference import clusters, compare, multiplicity, outliers
from .inference.clusters import lie_within, refuse_shared
from .inference.dependence import dependence_of
from .inference.influence import most_influential
from .inference.precision import Independent
from .inference.top import Strongest, Top
from .request import Request

__all__ = [
    "DIAGNOSIS",
    "Request",
    "Top",
    "check_lags",
    "diagnose",
    "lie_within",
    "most_influential",
    "refuse_shared",
    "report_shared_rows",
]


# Number of pairs sampled to estimate the size of the full result.
_TRIAL_PAIRS = 128


def layout(request: Request, ranges: int) -> Layout:
    """Return the cells that ``run`` gives."""
    if request.verb.compares_samples:
        return compare.layout(request.inference, ranges)
    return {field.name: () for field in request.cell_fields}


def working_numbers(request: Request, n_variables: int) -> int:
    """Count the numbers that the repair of a matrix holds beside the result."""
    return repair.WORKING_MATRICES * n_variables**2 * request.estimator.repairs


def _needs(request: Request) -> Needs:
    """Add what the options need of a fit to what the verb needs."""
    needs = request.verb.needs
    options = request.inference
    dependence = dependence_of(options)
    return needs._replace(
        influences=needs.influences or dependence.needs_influences or options.paired,
        autocorrelations=dependence.autocorrelations,
        paired=options.paired,
        cost=needs.cost * (options.permutations or 1) * dependence.cost,
    )


def _for_shrinkage(fit: Fit) -> Cells:
    """Return the estimates and their precisions. Reweighted ones count as the paper's would."""
    if fit.block.estimator.reweight:
        return {"rho": fit.rho, "precision": fit.free_rows}
    return vars(Independent().estimates(fit))


def _measure(request: Request, n_ranges: int) -> Measure:
    """Say what the verb takes from each fit."""
    if request.estimator.shrinkage is not None:
        fields: Layout = {"rho": (), "precision": ()}
        needs = Needs(variance=not request.estimator.reweight)
        return Measure(_for_shrinkage, fields, needs, effective_count="precision")

    def cells(fit: Fit) -> Cells:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return request.verb.measure(fit, request.inference)

    counts = request.field("count"), request.field("effective count")
    return Measure(cells, layout(request, n_ranges), _needs(request), *counts)


def _finish_matrices(table: Table, problem: Problem, request: Request, info: LabelInfo) -> None:
    """Repair the matrices, and for ``cov`` multiply them by the variables' scales."""
    estimator = request.estimator
    pairs = problem.pairs
    matrices = table.cells["rho"].reshape(-1, *pairs.shape)
    if request.verb.in_units:
        units = deviations.units(problem, estimator, info.lazy, request.checks, table.ties)
        np.copyto(matrices, np.nan, where=np.isnan(units))
    if estimator.repairs:
        repair.repair(table.cells, estimator, info)
    if request.verb.in_units:
        matrices *= units


def _typed(cells: Cells, request: Request) -> Cells:
    return {field.name: np.asarray(cells[field.name], field.dtype) for field in request.cell_fields}


def _fit_and_check(
    problem: Problem, request: Request, info: LabelInfo, measure: Measure, out: Table | None = None
) -> Table:
    estimator = request.estimator
    options = request.inference
    if request.verb.compares_samples and options.clustered and not options.paired:
        clusters.check_samples(problem)
    with one_call(bar=not info.lazy), blas.bound(request.needs_whole_matrix):
        if options.window:
            problem = locally_standardised(problem, options.window)
        excerpt = Excerpt(problem, estimator.min_rows)
        share = 1 - repair.SHARE * estimator.repairs
        table = fit_pairs(problem, estimator, measure, info.lazy, share, excerpt.residuals, out)
        if (estimator.repairs or request.verb.in_units) and table.cells["rho"].size:
            _finish_matrices(table, problem, request, info)
        fitted = Fitted(problem, table.cells if out is None else {}, table.ties)
        stages.check_fit(fitted, excerpt, Call(request, info, info.names(len(problem.x))))
    return table


def run(problem: Problem, request: Request, info: LabelInfo) -> Cells:
    """Return the verb's fields but ``p_adjusted``, or the cells of samples to ``combine``."""
    n_ranges = len(problem.rows.starts)
    if request.inference.paired:
        refuse_paired_samples(n_ranges, len(problem.rows.lags) * problem.pairs.size)
    measure = _measure(request, n_ranges)
    with one_call(bar=not info.lazy):
        cells = _fit_and_check(problem, request, info, measure).cells
        if request.verb.compares_samples:
            return cells
        if request.verb.infers and (request.inference.p_adjust or info.has_windows):
            distinct: Array | slice = slice(None)
            if problem.pairs.kind == "mirrored":
                distinct = np.less(*problem.pairs.at(np.arange(problem.pairs.size)))
            tests = {name: values[:, distinct] for name, values in cells.items()}
            stages.check_tests(tests, Call(request, info))
    return _typed(cells, request)


def run_top(problem: Problem, request: Request, info: LabelInfo, twins: Ints) -> Top:
    """Return the strongest rows of the table that ``run`` would give, but the cells ``twins``."""
    measure = _measure(request, 1)
    pairs = problem.pairs
    best = Strongest(request.fields, problem.count, request.inference, twins)
    if request.needs_whole_matrix:
        cells = _fit_and_check(problem, request, info, measure).cells
        listed = pairs.listed()
        fitted = {name: a[:, listed.places[0]] for name, a in cells.items()}
        best.store(slice(1), listed, fitted | {"chosen": np.arange(len(pairs))})
    else:
        screened = dataclasses.replace(
            measure, cells=best.screened(measure.cells, request.verb.screen)
        )
        _fit_and_check(problem, request, info, screened, best)
    top = best.finish(pairs)
    if request.inference.p_adjust:
        stages.check_tests(top.fields, Call(request, info), top.family_size)
    fields = top.fields | _typed(top.fields, request)
    return top._replace(fields={field.name: fields[field.name] for field in request.fields})


def _expected_rows(problem: Problem, request: Request, measure: Measure) -> float:
    """Estimate how many rows a verb lists, from some pairs from all over the table."""
    left, right = problem.pairs.at(spread(problem.pairs.size, _TRIAL_PAIRS))
    trial, _ = dataclasses.replace(problem, pairs=Pairs.matched(left, right)).of_tables(slice(None))

    def counts(fit: Fit) -> Cells:
        rows = measure.cells(fit)
        cells = rows["range"] * len(fit.left) + rows["pair"]
        return {"count": np.bincount(cells, minlength=fit.rho.size).reshape(fit.rho.shape)}

    counting = Measure(counts, {"count": ()}, measure.needs)
    table = fit_pairs(trial, request.estimator, counting, share=0)
    return float(table.cells["count"].sum() * problem.pairs.size / len(left))


def run_rows(problem: Problem, request: Request, info: LabelInfo, twins: Ints) -> Cells:
    """Return the flat fields of the listed rows, with their "range", "place" and aligned "row"."""
    measure = _measure(request, 1)
    options = request.inference
    if options.top:
        outliers.refuse_rows(problem.pairs.size * problem.rows.length, options)
    elif problem.pairs.size > 16 * _TRIAL_PAIRS:  # fewer are refused as their rows come in
        outliers.refuse_rows(_expected_rows(problem, request, measure), options)
    listing = outliers.Listing(problem.count, options, twins)
    _fit_and_check(problem, request, info, measure, listing)
    rows = listing.gathered.in_order()
    return rows | {"row": problem.rows.starts[rows["range"]] + rows["row"]}


def residuals(problem: Problem) -> Floats:
    """Return what a robust linear fit of the covariates leaves of each variable."""
    return Block.whole(prepared(problem, problem.rows), Estimator(scale="mad")).values


def combine(samples: Cells, request: Request) -> Cells:
    """Return the fields of a verb of several samples, which lie along the first axis."""
    with one_call(bar=False), np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        result = compare.equality(samples, theory_of(request.estimator), request.inference)
        stages.check_comparison(samples, result, request)
    return _typed(result, request)


def combine_ranges(cells: Cells, request: Request, lags: int) -> Cells:
    """Combine samples that are the ranges. The result is lag by pair."""
    by_lag = {name: a.reshape(lags, len(a) // lags, *a.shape[1:]) for name, a in cells.items()}
    return combine({name: a.swapaxes(0, 1) for name, a in by_lag.items()}, request)


def adjusted(
    p_values: Floats, request: Request, rows: RowRanges | None, lag_number: int | None = None
) -> Floats:
    """Apply ``p_adjust`` to the tables of all lags, or of one.

    Pass the ``rows`` if the last two axes pair a set with itself.
    """
    if rows is None:
        return multiplicity.adjust(p_values, request.inference)
    lags = rows.lags if lag_number is None else [rows.lags[lag_number]]
    # Row data stays with the left side, so then the lags k and -k are different tests.
    mirrors = rows.mirrors and not request.has_row_data
    return multiplicity.adjust_mirrored(p_values, request.inference, lags, mirrors)


def sscm(variables: Variables, request: Request, name: Names) -> Floats:
    """Return the spatial sign covariance matrix of all variables."""
    refuse_if_too_large(len(variables) ** 2)
    ties = no_ties(len(variables))
    found = joint.standardise(variables, request.estimator, ties)
    whole = Problem(
        variables, None, Pairs.among(len(variables)), RowRanges.whole(variables.values.shape[1])
    )
    with one_call(bar=False):
        as_joint = request.with_options(location="joint_spatial_median")  # it takes complete rows
        stages.check_fit(Fitted(whole, {}, ties), None, Call(as_joint, name=name))
    return joint.sscm(found, len(variables))
