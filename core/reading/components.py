"""The deaths, births, migration and published totals of a population that has been read."""

from bisect import bisect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.ages import Ages
from core.data.components import Pyramid, Totals
from core.data.timeline import Timeline
from core.data.vital import CHILDBEARING
from core.errors import InputError, Notice, describe, refused, some_of
from core.messages import worded
from core.reading.ages.labels import overlaps, read_groups
from core.reading.cells.numbers import is_number
from core.reading.cells.table import Table, as_label, listed, nearest, quoted
from core.reading.cells.text import caseless, fold
from core.reading.cells.words import sounds_like_total
from core.reading.columns import find_columns
from core.reading.ledger import Ledger
from core.reading.recipe import LabelsByColumn, NamesByUse, Recipe
from core.reading.series import NO_ROW, TableSeries, read_series

VITAL = ("deaths", "births")
_MINUS = ("-", "\u2212")
# In one year. A published total that is further off is of other people, or in another unit.
_MOST_GROWTH = 1.5
# Tables of births close with groups such as "under 20" and "45 and over", whose mothers are nearly
# all of the nearest ages.
_YOUNG_MOTHERS, _OLD_MOTHERS = 20, 40


@dataclass(frozen=True, kw_only=True)
class FlowRecipe(Recipe):
    """With the fields of each further file, which the reader looks up by their prefix."""

    deaths_columns: NamesByUse = field(default_factory=dict)
    births_columns: NamesByUse = field(default_factory=dict)
    migration_columns: NamesByUse = field(default_factory=dict)
    population_totals_columns: NamesByUse = field(default_factory=dict)
    deaths_filter: LabelsByColumn = field(default_factory=dict)
    births_filter: LabelsByColumn = field(default_factory=dict)
    migration_filter: LabelsByColumn = field(default_factory=dict)
    population_totals_filter: LabelsByColumn = field(default_factory=dict)


def check_column(table: Table, name: str, setting: str) -> None:
    """Before the reader looks for it, which would speak of events or of an exposure."""
    if not table.across and table.find(name) is None:
        about = {"column": quoted(name), "nearest": nearest(name, table.own_names)}
        about |= {"columns": listed(table.own_names), "source": table.source, "field": setting}
        raise refused("/" + setting.replace(".", "/"), "missing_column.component", **about)


def check_groups(table: Table, recipe: Recipe, renamed: Iterable[str], setting: str) -> None:
    """Likewise, before the reader offers to share an exposure over them."""
    found = {*map(fold, (*renamed, *recipe.shared_exposure))}
    if lacking := [it for it in recipe.columns if fold(it) not in found and table.find(it) is None]:
        about = {"source": table.source, "columns": listed(lacking), "field": setting}
        raise refused(f"/{table.source}", "components_differ.groups", **about)


@dataclass(frozen=True)
class Flows:
    """Reads values for the series of a population, whose totals and groups are settled."""

    pyramid: Pyramid
    timeline: Timeline
    warnings: list[Notice]
    # Of the deaths and the births together.
    ledger: Ledger

    def read(self, table: Table, recipe: Recipe, name: str, own_rows: bool) -> Floats:
        """Bottom series by periods. Finer ages are added up, and a gap in a part is one in the sum.

        A table that is not the population's has `own_rows`, which must all belong to some series.
        """
        is_births, signed = name == "births", name == "net_migration"
        ledger = self.ledger_of(name)
        series = self._series(table, recipe, self.timeline, signed, ledger)
        values, rows = series.values["exposure"], self._rows(series, recipe, is_births, own_rows)
        if is_births:
            # No mother is that old, or that young, or a man.
            values[np.ix_(np.isnan(values).all(axis=1), ~np.isnan(values).all(axis=0))] = 0.0
            self._check_mothers(series, rows)
        if recipe.missing == "zero":
            values = np.where(np.isnan(values).all(axis=0), values, np.nan_to_num(values))
        hierarchy, kept = self.pyramid.hierarchy, rows >= 0
        sums = np.zeros((len(hierarchy.bottom), self.timeline.length))
        np.add.at(sums, rows[kept], values[kept])
        lacking = np.bincount(rows[kept], minlength=len(sums)) == 0
        if is_births:
            # Only a place without any row of births is lacking.
            women = self.pyramid.rows[:, 0]
            lacking = np.isin(np.arange(len(sums)), women[lacking[women].all(axis=1), 0])
        if lacking.any() and recipe.missing != "zero":
            nodes = hierarchy.bottom_nodes.start + np.flatnonzero(lacking)
            named = hierarchy.named(hierarchy.over_ages[nodes] if is_births else nodes, 3)
            about = {"source": table.source, "what": name, "named": named}
            raise refused(f"/{table.source}", "components_differ.lacking", **about)
        sums[:, np.isnan(values[kept]).all(axis=0)] = np.nan
        for at in np.flatnonzero(~kept).tolist():
            ledger.leave(
                "total", None, {", ".join(series.labels[at]): float(np.nansum(values[at]))}
            )
        ledger.added_up(values[kept], sums)
        return sums

    def ledger_of(self, name: str) -> Ledger:
        """Migrants are no events, so theirs is not kept."""
        return self.ledger if name in VITAL else Ledger()

    def totals(self, table: Table, recipe: Recipe, ahead: Timeline, last: Floats) -> Totals:
        """`ahead` has the periods of the populations that follow the `last` known one."""
        series = self._series(table, replace(recipe, frequency=ahead.frequency), ahead, False)
        series = series.take(series.is_member & ~self._are_totals(series))
        hierarchy, ages, source = self.pyramid.hierarchy, self.pyramid.ages, table.source
        columns = [it for it in series.columns if it in hierarchy.columns]
        if ages.column in columns:
            columns = [it for it in columns if it not in hierarchy.dimension_of(ages.column)[:-1]]
        own = [self._merged(series.key(at), recipe) for at in range(len(series.labels))]
        theirs, ours = self._in_common_groups(series, recipe)
        part_of = {}
        number: dict[tuple[str, ...], int] = {}
        keys: list[dict[str, str]] = []
        for at, key in enumerate(own):
            key = {it: theirs[key[it]] if it == ages.column else key[it] for it in columns}
            part_of[at] = number.setdefault(tuple(map(caseless, key.values())), len(number))
            keys += [key] if part_of[at] == len(keys) else []
        spelled = (
            tuple(
                caseless(ours.get(key[it], "") if it == ages.column else key[it]) for it in columns
            )
            for key in hierarchy.bottom_keys
        )
        parts = np.array([number.get(it, -1) for it in spelled])
        if unused := sorted(set(range(len(keys))).difference(parts.tolist())):
            named = some_of([describe(keys[at]) for at in unused], 3)
            raise refused(f"/{source}", "components_differ.unknown", source=source, named=named)
        sizes = np.zeros((len(keys), ahead.length))
        np.add.at(sizes, [*part_of.values()], series.values["exposure"])
        given = np.flatnonzero(~np.isnan(sizes).all(axis=0))
        sizes = sizes[:, : given.max(initial=0) + 1]
        if not keys or np.isnan(sizes).any():
            part, step = np.argwhere(np.isnan(sizes))[0] if keys else (0, 0)
            about = {"key": describe(keys[part] if keys else {}), "period": ahead.label(int(step))}
            raise refused(f"/{source}", "components_differ.totals", first=ahead.label(0), **about)
        published, known = sizes[:, 0].sum(), last[parts >= 0].sum()
        if not known / _MOST_GROWTH <= published <= known * _MOST_GROWTH:
            about = {"period": ahead.label(0), "published": published, "known": known}
            raise refused(f"/{source}", "components_differ.far_totals", **about)
        return Totals(keys, parts, sizes)

    def _series(
        self,
        table: Table,
        recipe: Recipe,
        timeline: Timeline,
        signed: bool,
        ledger: Ledger | None = None,
    ) -> TableSeries:
        """The reader takes no negative number, so signs are taken off and put back."""
        first_negative, column = len(table.cells), 0
        if signed and table.across != "series":
            column = find_columns(table, recipe, ["exposure"]).values["exposure"]
            table = _without_signs(table, column)
        series = read_series(table, recipe, ["exposure"], self.warnings, timeline, ledger)
        if signed and table.across != "series":
            codes = series.table.codes[series.rows, column]
            negative = (series.rows != NO_ROW) & (codes >= first_negative)
            series.values["exposure"][negative & (codes < len(table.cells))] *= -1
        return series

    def _rows(self, series: TableSeries, recipe: Recipe, of_women: bool, strict: bool) -> Ints:
        """For each of `series`, the population's series that it adds to; -1 for a total."""
        hierarchy, pyramid, source = self.pyramid.hierarchy, self.pyramid, series.table.source
        given = {pyramid.sex: pyramid.female} if of_women else {}
        columns = [it for it in hierarchy.columns if it in series.columns or it in given]
        number = {
            tuple(caseless(key[it]) for it in columns): row
            for row, key in enumerate(hierarchy.bottom_keys)
        }
        if len(number) < len(hierarchy.bottom):
            lacking = listed([it for it in hierarchy.columns if it not in columns])
            about = {"source": source, "columns": lacking}
            raise refused(f"/{source}", "components_differ.columns", **about)
        members = series.is_member & ~self._are_totals(series)
        group_of = self._groups(series.take(members), recipe, of_women)
        rows = np.full(len(series.labels), -1)
        for at in np.flatnonzero(members).tolist():
            key = given | self._merged(series.key(at), recipe)
            key[pyramid.ages.column] = group_of.get(key[pyramid.ages.column], "")
            rows[at] = number.get(tuple(caseless(key[it]) for it in columns), -1)
        unknown = members & (rows < 0) & (np.nan_to_num(series.values["exposure"]) != 0).any(axis=1)
        if strict and unknown.any():
            named = some_of(
                [describe(series.key(at)) for at in np.flatnonzero(unknown).tolist()], 3
            )
            raise refused(f"/{source}", "components_differ.unknown", source=source, named=named)
        return rows

    def _are_totals(self, series: TableSeries) -> Bools:
        """By a label that sounds like one, and that the population does not have."""
        hierarchy, labels = self.pyramid.hierarchy, {}
        for at, column in enumerate(series.columns):
            known = hierarchy.labels_of(column) if column in hierarchy.columns else ()
            own = {it[at] for it in series.labels}.difference(known)
            labels[column] = [*filter(sounds_like_total, own)]
        return series.has_label(labels)

    def _merged(self, key: Mapping[str, str], recipe: Recipe) -> dict[str, str]:
        merged = dict(key)
        for column in key.keys() & recipe.merge.keys():
            members = (it for it, parts in recipe.merge[column].items() if key[column] in parts)
            merged[column] = next(members, key[column])
        return merged

    def _groups(self, series: TableSeries, recipe: Recipe, of_mothers: bool) -> dict[str, str]:
        """For each age label of `series` that lies within one of the population's, that one."""
        ages, own = self.pyramid.ages, self._ages(series, recipe)
        inside = {}
        for label, start, stop in (
            zip(own.labels, own.starts, own.stops, strict=True) if own else ()
        ):
            if of_mothers and stop is None and start >= _OLD_MOTHERS:
                stop = start + 1
            elif of_mothers and stop and start == 0 and CHILDBEARING[0] <= stop <= _YOUNG_MOTHERS:
                start = stop - 1
            at = int(np.searchsorted(ages.starts, start, "right")) - 1
            if (stop or np.inf) <= (ages.stops[at] or np.inf):
                inside[label] = ages.labels[at]
        for first, second in overlaps(own) if own else ():
            if first in inside and second in inside:
                about = {"source": series.table.source, "labels": listed([first, second])}
                raise refused(f"/{series.table.source}", "components_differ.overlap", **about)
        return inside | {label: label for label in ages.labels}

    def _ages(self, series: TableSeries, recipe: Recipe) -> Ages | None:
        column = self.pyramid.ages.column
        keys = (self._merged(series.key(at), recipe) for at in range(len(series.labels)))
        return read_groups(column, {key[column] for key in keys}, recipe.age_starts)

    def _in_common_groups(
        self, series: TableSeries, recipe: Recipe
    ) -> tuple[dict[str, str], dict[str, str]]:
        """For the age labels of `series`, and for the population's, the finest groups of both."""
        ages, source = self.pyramid.ages, series.table.source
        if ages.column not in series.columns:
            return {}, {}
        own = self._ages(series, recipe)
        labels = {
            self._merged(series.key(at), recipe)[ages.column] for at in range(len(series.labels))
        }
        if own is None or labels != set(own.labels) or not is_whole(own):
            raise refused(f"/{source}", "components_differ.ages_of_totals", source=source)
        starts = sorted(set(own.starts) & set(ages.starts))
        names = [f"{start}-{stop - 1}" for start, stop in pairwise(starts)] + [f"{starts[-1]}+"]
        theirs, ours = (
            {
                label: names[bisect(starts, start) - 1]
                for label, start in zip(it.labels, it.starts, strict=True)
            }
            for it in (own, ages)
        )
        return theirs, ours

    def _check_mothers(self, series: TableSeries, rows: Ints) -> None:
        born, cells = series.values["exposure"] > 0, self.pyramid.rows
        for wrong, entry in (
            (cells[:, :, 0], "births_misplaced.of_children"),
            (cells[:, 1], "births_misplaced.of_men"),
        ):
            if len(found := np.argwhere(born & np.isin(rows, wrong)[:, None])):
                at, period = found[0].tolist()
                about = {"key": describe(series.key(at)), "period": self.timeline.label(period)}
                fault = series.table.fault(
                    int(series.rows[at, period]), None, worded(entry, **about)
                )
                raise InputError.of([fault], len(found))


def is_whole(ages: Ages) -> bool:
    """Whether the groups follow each other from birth to an open one."""
    return (0, *ages.stops) == (*ages.starts, None)


def _without_signs(table: Table, column: int) -> Table:
    """The negative cells of a column become further cells, after all the others."""
    codes, cells = table.codes.copy(), list(table.cells)
    recoded = np.arange(len(cells), dtype=codes.dtype)
    for code in np.unique(codes[:, column]).tolist():
        cell = cells[code]
        if is_number(cell) and as_label(cell).startswith(_MINUS):
            recoded[code] = len(cells)
            cells.append(cell[1:] if isinstance(cell, str) else -cell)
    codes[:, column] = recoded[codes[:, column]]
    return replace(table, codes=codes, cells=cells)
