"""The part of a result that a caller asked to see."""

from dataclasses import dataclass, field

from schemas.results import StoredResult
from service.views.selection import Selection
from service.views.withholding import withheld


@dataclass(frozen=True)
class View:
    selection: Selection = field(default_factory=Selection)
    min_events: float | None = None

    def __call__(self, result: StoredResult) -> StoredResult:
        # First, since a node's indicators rest on nodes that may not be selected.
        if self.min_events is not None:
            result = withheld(result, self.min_events)
        return self.selection.of_result(result)
