"""The record of a check: its name, when it applies, what it finds, and its words and remedy.

A check is a subclass of one of the stages below, in a module of ``checks/``. That is all it takes
to run it, and to list it in the manual's catalogue, which quotes its docstring. Checks run, and
their lines appear, in the order in which they are defined.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from ..._base.errors import listed
from ..._input.options import Estimator, Inference
from ..data import LabelInfo, Names
from ..request import Request
from ..verbs import Verb
from .evidence import Evidence, Finding
from .remedies import Note

Cause = TypeVar("Cause")
Subject = TypeVar("Subject")

#: A line of a warning names at most this many variables.
MOST_NAMES = 2


@dataclasses.dataclass(frozen=True)
class Call:
    """What a check knows of a call without looking at its values."""

    request: Request
    info: LabelInfo = dataclasses.field(default_factory=LabelInfo)
    #: Gives the label of a variable by its number.
    name: Names = str

    @property
    def verb(self) -> Verb:
        """The method that was called."""
        return self.request.verb

    @property
    def estimator(self) -> Estimator:
        """The options that decide the estimate."""
        return self.request.estimator

    @property
    def inference(self) -> Inference:
        """The options that decide intervals and p-values."""
        return self.request.inference

    @property
    def could_rank(self) -> bool:
        """Whether the method takes ranks, and the call does not use them."""
        return "margins" in self.request.options and not self.estimator.by_ranks

    @property
    def may_be_dependent(self) -> bool:
        """Whether dependent rows would matter, and the user has not ruled them out."""
        return self.verb.infers and not self.inference.states_iid


class Found(NamedTuple, Generic[Cause]):
    """The findings of one check that make one line of the warning, the worst first."""

    findings: Sequence[Finding[Cause]]
    name: Names

    @property
    def worst(self) -> Finding[Cause]:
        """The finding with the largest measure."""
        return self.findings[0]

    @property
    def where(self) -> str:
        """The names of the first few variables."""
        numbers = [number for each in self.findings for number in (each.left, each.right)]
        return listed(map(self.name, numbers), MOST_NAMES)


class Check:
    """What all checks have."""

    name: ClassVar[str]

    def applies(self, call: Call) -> bool:
        """Say whether a call gets this check."""
        return True


class DataCheck(Check, Generic[Cause]):
    """A check of the values, in a sample of the variables and ranges."""

    #: The names of the checks whose findings this one explains: in the whole call, and only where
    #: they concern the same variables.
    supersedes: ClassVar[tuple[str, ...]] = ()
    supersedes_in_its_variables: ClassVar[tuple[str, ...]] = ()
    #: It asks how the rows depend on each other. For a slope, it is then shown the residuals.
    judges_rows: ClassVar[bool] = False
    #: Each distinct cause gets a line of its own.
    has_a_line_for_each_cause: ClassVar[bool] = False

    def find(self, evidence: Evidence) -> Iterable[Finding[Cause]]:
        """Return the pairs or variables of one range that are at fault."""
        raise NotImplementedError

    def note(self, found: Found[Cause], call: Call) -> Note:
        """Put findings into words, with their remedy."""
        raise NotImplementedError


class WholeCheck(Check, Generic[Subject]):
    """A check of something that a call has once, such as its result."""

    def notes(self, subject: Subject, call: Call) -> Iterable[Note]:
        """Return the words and the remedy of each fault."""
        raise NotImplementedError


def checks_of(stage: Any) -> list[Any]:
    """Return the checks of a stage, which is a subclass of ``Check``."""
    return [check() for check in stage.__subclasses__()]
