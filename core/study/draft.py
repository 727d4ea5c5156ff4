"""A request on its way to being a study."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from core.data.panel import Panel
from core.errors import Notice, describe
from core.messages import Message, prefaced, worded
from core.reading.cells.table import listed, nearest, quoted
from core.reading.cells.text import fold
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

    def about_key(self, owner: Message, key: Mapping[str, str], why: Message) -> Message:
        """Why a `key` names no series, after whose it is. A filter may be what took them away."""
        kept = {fold(column): labels for column, labels in self.settings.get("filter", {}).items()}
        if out := {name: it for name, it in key.items() if it not in kept.get(fold(name), [it])}:
            return worded("unknown_node.filtered", owner=owner, key=describe(out))
        return prefaced(worded("phrase.key_of", owner=owner), why)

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
