"""The masks of a projection: one for its deaths and one for its births, joined by its balance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools
from core.data.components import Pyramid
from core.data.hierarchy import Hierarchy
from core.study.projection import RATES, is_about
from core.tables.mask import Mask
from core.tables.observations import Observations
from core.tables.result import Result
from core.tables.rules import EVERY, Rule, repeating, rule_of
from core.tables.scenarios import of_scenarios
from core.tables.table import Block, Figures, Json, Records

FLOWS_TELL_COUNTS = "flows_tell_counts"
"""A mark on a projection whose balance is a known sum of past deaths and births."""

_NONE = np.zeros((1, 1, 1), np.bool_)


def behind(rate: str, table: str) -> str:
    """The name under which a projection keeps a table of one of its forecasts, for its masks."""
    return f"{rate}/{table}"


@dataclass(frozen=True)
class ProjectionMask:
    result: Result
    limit: float
    secondary: bool

    def rule(self, table: str, block: Block) -> Rule:
        name = table.removeprefix(of_scenarios(""))
        if name == "components":
            hidden = repeating(self._of_deaths, block)
            flows = ("deaths", "net_migration", "ageing")
            return {EVERY: _NONE} | {f"{flow}.{EVERY}": hidden for flow in flows}
        rate, name = (name, "forecasts") if name in RATES else (_rate_of(block), name)
        if rate is None:
            return {}
        mask = self.masks[rate]
        own = _within(self._hierarchy, mask.seen.hierarchy, block)
        plain = rule_of(mask.seen.result, mask, name, own, mask.least)
        if rate == "fertility":
            return plain
        strict = rule_of(mask.seen.result, self._of_deaths, name, own, mask.least)
        if name == "decomposition" or block.labels.get("name") not in self._at_birth:
            return strict
        # All ages of a place are withheld together, and one figure tells none of their rates.
        return plain | {path: it for path, it in strict.items() if path.startswith("decomposition")}

    def summary(self) -> Json:
        """Of the deaths and the births together."""
        deaths, births = (mask.summary() for mask in self.masks.values())
        return {
            name: None if None in (count, births[name]) else count + births[name]
            for name, count in deaths.items()
        }

    @cached_property
    def masks(self) -> dict[str, Mask]:
        needed = (self._pyramid.sex, self._pyramid.ages.column)
        return {
            rate: Mask(self._seen(rate), self.limit, self.secondary, needed_columns=needed)
            for rate in RATES
        }

    @cached_property
    def _of_deaths(self) -> Mask:
        if self.secondary and self.result.marks[FLOWS_TELL_COUNTS]:
            return self.masks["mortality"].without_forecasts(self._telling())
        return self.masks["mortality"]

    @cached_property
    def _at_birth(self) -> set[str]:
        """The names of the life expectancies at birth."""
        return {
            asked["name"]
            for asked in self.result.settings["indicators"]
            if asked["kind"] == "life_expectancy" and not (asked["age"] or asked["ages"])
        }

    def _telling(self) -> Bools:
        """The nodes whose net migration is a known sum that holds a withheld count.

        Migration is a weighted mean of what deaths and births left unexplained, smoothed over the
        ages. The populations are shown, so it follows from the deaths ahead, which go with it.
        """
        hierarchy, wholes = self._hierarchy, self._hierarchy.over_ages
        deaths, births = (
            np.asarray((mask.cells & (mask.seen.exposure > 0)).any(axis=1))
            for mask in self.masks.values()
        )
        mothers, sex = self.masks["fertility"].seen.hierarchy, self._pyramid.sex
        telling = deaths.copy()
        for whole in np.unique(wholes):
            place = {name: label for name, label in hierarchy.keys[whole].items() if name != sex}
            telling[whole] |= births[mothers.find(place)]
        at_any_age = np.bincount(wholes, telling, hierarchy.size)[wholes] > 0
        return np.where(wholes == np.arange(hierarchy.size), telling, at_any_age)

    def _seen(self, rate: str) -> Observations:
        """From the forecast of one rate, as a result of its own."""
        result, hierarchy = self.result, self._hierarchy
        if rate == "fertility":
            ages = self._pyramid.ages
            used = {hierarchy.keys[it].get(ages.column) for it in result.blocks(rate)[0].nodes}
            groups = [at for at, label in enumerate(ages.labels) if label in used]
            hierarchy, _ = self._pyramid.mothers(slice(groups[0], groups[-1] + 1))
        sources = {
            "forecasts": result.blocks(rate),
            of_scenarios("forecasts"): result.blocks(of_scenarios(rate)),
            "history": result.blocks(behind(rate, "history")),
            "indicators": [it for it in result.blocks("indicators") if _rate_of(it) == rate],
        }
        tables: dict[str, Figures | Records] = {
            name: Figures([_within(self._hierarchy, hierarchy, block) for block in blocks])
            for name, blocks in sources.items()
        }
        tables["models"] = result.tables[behind(rate, "models")]
        asked = result.settings["indicators"]
        own = {"indicators": [it for it in asked if is_about(RATES[rate], "indicators", it)]}
        seen = Observations.of(
            replace(result, tables=tables, hierarchy=hierarchy, settings=result.settings | own)
        )
        assert seen is not None
        return seen

    @property
    def _hierarchy(self) -> Hierarchy:
        assert self.result.hierarchy is not None
        return self.result.hierarchy

    @cached_property
    def _pyramid(self) -> Pyramid:
        sex = self.result.settings["hierarchy"]["sex"]
        return Pyramid(self._hierarchy, sex["column"], sex["female"])


def _rate_of(block: Block) -> str | None:
    """The forecast that an indicator is of. None for any other block."""
    if "kind" not in block.labels:
        return None
    return next(rate for rate, of in RATES.items() if is_about(of, "indicators", block.labels))


def _within(whole: Hierarchy, own: Hierarchy, block: Block) -> Block:
    """With its nodes as the hierarchy of its own forecast numbers them."""
    if own is whole:
        return block
    return replace(block, nodes=np.array([own.find(whole.keys[node]) for node in block.nodes]))
