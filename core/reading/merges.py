"""Matching a table of exposure to series that `hierarchy.merge` has yet to add up."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import group_sums
from core.data.gaps import outside
from core.data.hierarchy import Labels
from core.reading.cells.table import group
from core.reading.cells.text import caseless
from core.reading.pairing import has_no_population
from core.reading.recipe import Recipe
from core.reading.series import TableSeries

# A member and its parts are often projected and rounded apart.
_SAME = 0.02


def as_projected(
    series: TableSeries, given: TableSeries, recipe: Recipe
) -> tuple[TableSeries, TableSeries]:
    """Where `given` projects a merged member as a whole: `series` with that member's label in
    place of its parts', and `given` without the parts."""
    present = series.values["exposure"][:, -1] > 0
    for column, members in recipe.merge.items():
        if column not in given.columns:
            continue
        at, member_of = series.columns.index(column), dict[str, str]()
        living = {labels[at] for labels in series.take(present).labels}
        for member, named in members.items():
            parts = set(named) - {member}
            # A part whose name the member takes is still only a part.
            if member in living and not living.isdisjoint(parts):
                continue
            own, theirs = (_with_label(given, column, it) for it in ({member}, parts))
            whole, summed = (np.nansum(given.values["exposure"][it]) for it in (own, theirs))
            if whole and (not summed or abs(summed - whole) < _SAME * whole):
                member_of |= dict.fromkeys(parts, member)
                given = given.take(~theirs)
        series = with_labels(series, {column: member_of})
    return series, given


def as_backcast(series: TableSeries, given: TableSeries, recipe: Recipe) -> TableSeries:
    """`series` with a member's label in place of its parts', where `given` has only the member.

    Proportions and rates that are given as such need each part's own exposure.
    """
    if recipe.measure != "rate" or recipe.rates_per is not None:
        return series
    reported, member_of = ~np.isnan(series.values["events"]), dict[str, dict[str, str]]()
    for column in (it for it in recipe.merge if it in given.columns):
        for member, named in recipe.merge[column].items():
            sides = {member}, set(named) - {member}
            whole, by_part = (
                np.nansum(given.values["exposure"][_with_label(given, column, it)]) for it in sides
            )
            own, theirs = (reported[_with_label(series, column, it)].any(axis=0) for it in sides)
            # A label that has events beside the parts may be a part itself.
            if whole and not by_part and not (own & theirs).any():
                member_of.setdefault(column, {}).update(dict.fromkeys(named, member))
    return with_labels(series, member_of)


def without_people(
    series: TableSeries, offered: Mapping[str, Collection[str]], recipe: Recipe
) -> dict[str, dict[str, str]]:
    """By column, the parts that are in no population of their own, as an unknown residence is;
    and for each, a part of its member that is among the labels that the exposure has `offered`."""
    hosts: dict[str, dict[str, str]] = {}
    for column in (it for it in recipe.merge if it in offered and recipe.rates_per is None):
        known, at = set(map(caseless, offered[column])), series.columns.index(column)
        read = {labels[at] for labels in series.labels}
        for member, named in recipe.merge[column].items():
            parts = [it for it in (*named, member) if it in read]
            host = next((it for it in parts if caseless(it) in known), None)
            lacking = [it for it in parts if caseless(it) not in known and has_no_population(it)]
            if host and lacking:
                hosts.setdefault(column, {}).update(dict.fromkeys(lacking, host))
    return hosts


def with_labels(series: TableSeries, names: Mapping[str, Mapping[str, str]]) -> TableSeries:
    """`names` has, by column, the label that each is to be read as."""
    return replace(series, labels=_renamed(series, names)) if names else series


def shares_while_reported(series: TableSeries, asked: TableSeries, recipe: Recipe) -> Floats:
    """Series by periods: each one's share of the exposure that it has under its `asked` labels.

    Only the sum is used, so the parts have equal shares, each from its first events to its last.
    """
    at = [series.columns.index(column) for column in recipe.merge]
    unit_of, _ = group(series.codes[:, at].T, len(series.labels))
    lives = ~outside(group_sums(1.0 * ~np.isnan(series.values["events"]), unit_of) > 0)[unit_of]
    members: dict[Labels, dict[Labels, list[int]]] = {}
    keys = (populations_of(it, recipe, merged=False) for it in (asked, series))
    for row, (member, part) in enumerate(zip(*keys, strict=True)):
        members.setdefault(member, {}).setdefault(part, []).append(row)
    shares = np.ones(lives.shape)
    for parts in members.values():
        living = np.array([lives[rows].any(axis=0) for rows in parts.values()])
        living |= ~living.any(axis=0)
        for rows, share in zip(parts.values(), living / living.sum(axis=0), strict=True):
            shares[rows] = share
    return shares


def populations_of(series: TableSeries, recipe: Recipe, *, merged: bool) -> list[Labels]:
    """Each series' labels without the shared columns: as they were read, or once `merged`."""
    member_of = {
        column: {part: member for member, parts in members.items() for part in parts}
        for column, members in recipe.merge.items()
    }
    own = [at for at, column in enumerate(series.columns) if not recipe.is_shared(column)]
    return [tuple([it[at] for at in own]) for it in _renamed(series, member_of if merged else {})]


def _renamed(series: TableSeries, names: Mapping[str, Mapping[str, str]]) -> list[Labels]:
    by_position = [names.get(column, {}) for column in series.columns]
    return [
        tuple([new.get(it, it) for new, it in zip(by_position, labels, strict=True)])
        for labels in series.labels
    ]


def _with_label(series: TableSeries, column: str, labels: set[str]) -> Bools:
    at, wanted = series.columns.index(column), set(map(caseless, labels))
    return np.array([caseless(it[at]) in wanted for it in series.labels], np.bool_)
