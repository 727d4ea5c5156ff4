"""A request on its way to being a study."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from core.data.panel import Panel
from core.errors import Notice
from core.messages import Message, worded
from core.reading.cells.table import listed, nearest, quoted
from core.reading.periods.span import requested_period

Settings = Mapping[str, Any]
"""A request's fields as JSON, of the right types and with their defaults."""


@dataclass
class Draft:
    """Each concern checks its own fields against the `panel`, and writes back what it resolved."""

    panel: Panel
    settings: dict[str, Any]
    given: Set[str] = frozenset()
    """The fields that the caller set."""
    notices: list[Notice] = field(default_factory=list)

    def warn(self, entry: str, **values: Any) -> None:
        self.notices.append(Notice(worded(entry, **values)))

    def position(self, label: str, name: str) -> int:
        """On the panel's timeline, of a period that stands in the field `name`."""
        timeline, order = self.panel.timeline, self.settings["date_order"]
        return requested_period(label, name, timeline.frequency, order) - timeline.start


def unit(settings: Settings) -> float:
    """What a plain rate is multiplied by on the wire. A count has no unit."""
    return 1.0 if settings["measure"] == "count" else float(settings["per"])


def no_such_label(column: str, label: str, labels: Sequence[str], most: int = 20) -> Message:
    offer = {"near": nearest(label, labels), "labels": listed(labels, most)}
    return worded("phrase.no_such_label", column=quoted(column), label=quoted(label), **offer)
