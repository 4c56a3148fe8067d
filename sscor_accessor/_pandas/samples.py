"""Laying samples end to end, so that each is one range of rows."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError, listed
from .._base.views import Step
from .._engine.data import RowRanges, Variables
from .._engine.selection import Selection
from .._input.times import stamps_of
from .alignment import Aligned, align, levels_like
from .steps import Sides
from .variables import Columns, Index


def _values_like(first: Columns, sample: Columns, number: int) -> np.ndarray:
    if sample.is_series != first.is_series:
        raise InputError("The samples must be all frames or all Series.")
    labels = levels_like(first.labels, sample.labels)
    if first.is_series or labels.equals(first.labels):
        return sample.variables.values
    odd = first.labels.symmetric_difference(labels, sort=False)
    if len(odd) or not (first.labels.is_unique and labels.is_unique):
        raise InputError(
            f"Sample {number} cannot be matched with the first by column label: they differ in "
            f"{listed(odd) or 'repeated labels'}. Select the same columns in every sample."
        )
    return sample.variables.values[labels.get_indexer(first.labels)]


def concatenate(samples: Sequence[Columns], y: Columns | None) -> tuple[Columns, Selection]:
    """Return the samples as one set of variables, and a range for each, aligned with ``y``."""
    first = samples[0]
    values = np.hstack([_values_like(first, each, i) for i, each in enumerate(samples, 1)])
    joined = [Aligned(s.index) if y is None else align(s.index, y.index, "inner") for s in samples]
    lefts, rights = zip(*(each.rows.positions() for each in joined), strict=True)
    offsets = np.cumsum([0, *(len(each.index) for each in samples[:-1])])
    left = np.concatenate(
        [positions + offset for positions, offset in zip(lefts, offsets, strict=True)]
    )
    rows = RowRanges.end_to_end(list(map(len, lefts)), left, np.concatenate(rights))
    stamps = [np.zeros(len(j.index)) if (s := stamps_of(j.index)) is None else s for j in joined]
    columns = dataclasses.replace(first, variables=Variables(values, first.variables.known))
    return columns, Selection(rows.stamped(np.hstack(stamps)))


def paired(selection: Selection, index: Index) -> Selection:
    """Keep the rows that all samples have, in one order. ``index`` labels the left side."""
    rows = selection.rows
    positions = selection.rows.positions()[0]
    labels = [
        index[positions[start:stop]] for start, stop in zip(rows.starts, rows.stops, strict=True)
    ]
    first = labels[0]
    places = np.full((len(labels), len(first)), -1)
    for number, each in enumerate(labels):
        if not (first.equals(each) or (first.is_unique and each.is_unique)):
            raise InputError(
                "paired=True matches the samples' rows by label, but some labels repeat. Give each "
                "subject one row in each sample, under a label of its own."
            )
        try:
            left, right = align(first, each, "inner", partner="another sample").rows.positions()
        except InputError as error:
            raise InputError(f"paired=True matches the samples' rows by label. {error}") from error
        places[number, left] = right + rows.starts[number]
    members = places[:, (places >= 0).all(axis=0)]
    rows = rows.take(members.ravel(), [members.shape[1]] * len(members))
    return dataclasses.replace(selection, rows=rows)


class PairedGroups(Step):
    """The last step of a paired ``compare``: it keeps the rows that all groups have."""

    def arrange(self, given: Selection, seen: Sides) -> Selection:
        """Match the rows by their labels, without the levels that hold the groups' key."""
        subjects = seen.x.index
        (groups,) = given.of_kind("parts")
        keys: Any = [k for k in groups.labels.names if k is not None and k in subjects.names]
        if 0 < len(keys) < subjects.nlevels:
            subjects = subjects.droplevel(keys)
        return paired(given, subjects)
