"""Laying independent samples end to end, so that each is one range of rows."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from .._base.errors import InputError, listed
from .._engine.problem import Rows, Series
from .alignment import Aligned, align
from .cells import Selection
from .variables import Variables


def _values_like(first: Variables, sample: Variables, number: int) -> np.ndarray:
    if sample.is_series != first.is_series:
        raise InputError("The samples must be all frames or all Series.")
    if first.is_series or sample.labels.equals(first.labels):
        return sample.series.values
    odd = first.labels.symmetric_difference(sample.labels, sort=False)
    if len(odd) or not (first.labels.is_unique and sample.labels.is_unique):
        raise InputError(
            f"Sample {number} cannot be matched with the first by column label: they differ in "
            f"{listed(odd) or 'repeated labels'}. Select the same columns in every sample."
        )
    return sample.series.values[sample.labels.get_indexer(first.labels)]


def concatenate(samples: Sequence[Variables], y: Variables | None) -> tuple[Variables, Selection]:
    """Return the samples as one set of variables, and a range for each, aligned with ``y``."""
    first, parts, offset = samples[0], [], 0
    values = np.hstack([_values_like(first, each, i) for i, each in enumerate(samples, 1)])
    for sample in samples:
        rows = Aligned(sample.index) if y is None else align(sample.index, y.index, "inner")
        left, right = rows.positions()
        parts.append(Rows.whole(len(left), left + offset, right))
        offset += len(sample.index)
    return dataclasses.replace(first, series=Series(values, first.series.known)), Selection(parts)
