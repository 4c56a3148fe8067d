"""The sequence of one call, written once for pandas and xarray."""

from __future__ import annotations

import abc
import dataclasses
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from .._base.views import Step
from . import engine
from .data import LabelInfo
from .selection import Split

Result = TypeVar("Result")
#: A result's fields by name, as arrays of the host's choice.
Fields = dict[str, Any]


class Host(abc.ABC, Generic[Result]):
    """One call's data, as pandas or xarray has read it. ``compute`` calls the methods in order."""

    #: The steps of the view.
    steps: Sequence[Step]
    #: The variables are paired with others, or with their own shifts.
    has_two_sets: bool
    #: What to do about samples that share rows, if ``paired=True`` alone would not fix it.
    pairing_advice = ""

    @abc.abstractmethod
    def arrange(self, step: Any) -> None:
        """Let a step of the view arrange the rows."""

    @abc.abstractmethod
    def describe(self, request: engine.Request) -> LabelInfo:
        """Return the names, times and keys that warnings may refer to."""

    @abc.abstractmethod
    def fit(self, request: engine.Request, info: LabelInfo) -> Fields:
        """Run the engine, unless the result would be too large."""

    @abc.abstractmethod
    def shares_rows(self) -> bool:
        """Say whether the samples of ``compare`` have the rows of one variable in common."""

    @abc.abstractmethod
    def combine(self, samples: Fields, request: engine.Request) -> Fields:
        """Turn the cells of the samples into the fields of ``compare``."""

    @abc.abstractmethod
    def adjusted(self, p_values: Any, request: engine.Request) -> Any:
        """Apply ``p_adjust``."""

    @abc.abstractmethod
    def labels_at(self, rows: Any) -> Any:
        """Turn aligned rows into the calling object's labels, and NaN into a missing one."""

    @abc.abstractmethod
    def labelled(self, fields: Fields, request: engine.Request) -> Result:
        """Put the labels back, and record the options."""


def compute(host: Host[Result], request: engine.Request) -> Result:
    """Arrange the rows, fit the pairs, finish the verb's fields, and label them."""
    if host.has_two_sets:
        request = request.between_sets()
    if request.verb.compares_samples and sum(isinstance(s, Split) for s in host.steps) > 1:
        raise ValueError(
            f"{request.verb.name} takes its samples from one step, but this call splits its rows "
            "twice. Leave one of those steps out."
        )
    for step in host.steps:
        host.arrange(step)
        if step.window_min_periods is not None:
            request = request.in_windows(step.window_min_periods, step.decays)

    fields = host.fit(request, _describe(host, request))

    if request.verb.compares_samples:
        if request.checks and not request.inference.paired and host.shares_rows():
            engine.report_shared_rows(request, host.pairing_advice)
        fields = host.combine(fields, request)
    for field in request.fields:
        # With top=, the engine has adjusted the p-values already, as only it saw the whole family.
        if field.role == "adjusted p-value" and field.name not in fields:
            fields[field.name] = host.adjusted(fields[str(request.field("p-value"))], request)
        if field.role == "row":
            fields[field.name] = host.labels_at(fields[field.name])
    return host.labelled(fields, request)


def _describe(host: Host[Result], request: engine.Request) -> LabelInfo:
    """Describe the rows by their labels, and by whether the view or the verb orders them."""
    info = host.describe(request)
    follows_order = request.verb.in_sequence or any(step.follows_order for step in host.steps)
    has_windows = any(step.window_min_periods is not None for step in host.steps)
    return dataclasses.replace(info, timed=info.timed or follows_order, has_windows=has_windows)
