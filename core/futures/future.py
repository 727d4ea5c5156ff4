"""One future, and the scenarios that stand beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

from core.arrays import Floats
from core.data.regressors import Values
from core.errors import Fault, InputError, Notice
from core.futures.assumptions import Assumption
from core.intervals.controls import ControlTotal, SpanTotal
from core.messages import Message, prefaced, worded

MAIN = "main"
"""What the request's own future is called, beside its scenarios."""


@dataclass(frozen=True, kw_only=True)
class Future:
    """What is assumed of the periods ahead. No fit and no random draw depends on its numbers."""

    exposure: Floats | None = None
    """Bottom series by horizons, in place of a model of the exposure."""
    control_totals: tuple[ControlTotal, ...] = ()
    span_totals: tuple[SpanTotal, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    regressors: Values | None = None
    """Those that are not forecast."""
    scenario: "Scenario | None" = None
    """Whose it is, unless it is the main one."""

    def steers(self, step: int) -> bool:
        """Whether it moves the rates at this horizon."""
        return bool(self.assumptions) or step in self.controlled_steps

    @cached_property
    def controlled_steps(self) -> set[int]:
        """The horizons that a control total moves."""
        of_periods = (total.values for total in self.control_totals)
        return set[int]().union(*of_periods, *(total.ahead for total in self.span_totals))


@dataclass(frozen=True)
class Scenario:
    name: str
    position: int
    """In the request's `scenarios`."""

    def about(self, message: Message) -> Message:
        return prefaced(worded("phrase.scenario", name=self.name), message)

    def notice(self, notice: Notice) -> Notice:
        """What would mend it in the main future is not offered, as that would change them all."""
        return replace(notice, message=self.about(notice.message), suggested=None)


@contextmanager
def within(scenario: Scenario | None) -> Iterator[None]:
    """A refusal names the scenario, and points into it."""
    try:
        yield
    except InputError as error:
        if scenario is None:
            raise
        place = f"/scenarios/{scenario.position}"
        faults = (
            # A file is sent beside the request, so it has no place in a scenario.
            Fault(("" if "_file" in it.pointer else place) + it.pointer, scenario.about(it.message))
            for it in error.faults
        )
        raise InputError(scenario.about(error.message), faults) from None
