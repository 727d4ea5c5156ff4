"""Finding the columns that a request names, and applying its filter."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.errors import Fault, InputError, Notice
from core.reading.cells.table import Table, escaped, listed, nearest, quoted, refusal
from core.reading.cells.words import sounds_like_total
from core.reading.recipe import Recipe, Role

_HOLDS = {"period": "periods", "events": "events", "rate": "rates", "exposure": "exposure"}


@dataclass(frozen=True)
class Columns:
    """Positions in a table, by the request's names."""

    keys: dict[str, int]
    period: tuple[int, ...]
    values: dict[Role, int]
    filters: dict[str, int]


def find_columns(table: Table, recipe: Recipe, roles: Sequence[Role]) -> Columns:
    """A table of exposure alone may lack the columns that do not tell its populations apart."""
    main = "events" in roles
    names, field = table.own_names, f"{recipe.prefix}columns"
    faults: list[Fault] = []
    taken: dict[int, str] = {}

    def claim(name: str, pointer: str, remedy: str) -> int:
        column = table.find(name)
        if column is None:
            detail = f"`{table.source}` has no column {quoted(name)}.{nearest(name, names)}"
            faults.append(Fault(pointer, f"{detail} Its columns are {listed(names)}. {remedy}"))
            return -1
        use = pointer[1:].replace("/", ".")
        if column in taken:
            raise InputError.at(
                "column_used_twice",
                pointer,
                f"The column {quoted(name)} is used in `{taken[column]}` and in `{use}`. "
                "Give each column one use.",
            )
        taken[column] = use
        return column

    keys = {}
    for dimension in recipe.dimensions:
        for name in dimension:
            implied = (
                recipe.is_shared(name) or name != dimension[-1]
            ) and name not in recipe.renamed
            if main:
                remedy = (
                    "Correct `hierarchy.dimensions`, or set `columns.across` if its labels are the "
                    "columns' names."
                )
                keys[name] = claim(name, "/hierarchy/dimensions", remedy)
            elif not implied or table.find(name) is not None:
                remedy = (
                    f"Say what it is called here, with `{field}`: {{{json.dumps(name)}: ...}}; "
                    "or if one population holds for all its labels, name it in "
                    "`hierarchy.shared_exposure`."
                )
                keys[name] = claim(recipe.name_of(name), "/hierarchy/dimensions", remedy)

    def claim_for(use: str, name: str, remedy: str = "") -> int:
        # Both files may go by `columns`, but only the second file's own field always helps.
        own = main or use in getattr(recipe, field)
        pointer = f"/{field if own else 'columns'}/{use}"
        return claim(name, pointer, f"Name the column of {_HOLDS[use]} in `{field}.{use}`.{remedy}")

    if table.across == "periods":
        if len(roles) > 1:
            raise InputError.at(
                "missing_column",
                "/measure",
                f"`{table.source}` has its periods across, so it holds one kind of value and there "
                f"is no exposure. A {recipe.measure} needs events and exposure: send the exposure "
                'as `exposure_file`, or set "measure": "count" if the values add up.',
            )
        # Years may run across, and their months down.
        parts = [it for it in recipe.period[1:] if main or table.find(it) is not None]
        period = (len(names), *(claim_for("period", name) for name in parts))
        values = {roles[0]: len(names) + 1}
    else:
        period = tuple(claim_for("period", name) for name in recipe.period)
        values = {}
        if main:
            use = "events" if recipe.rates_per is None else "rate"
            values["events"] = claim_for(use, recipe.events)
        if "exposure" in roles:
            remedy = ' With no exposure here, send `exposure_file`, or set "measure": "count".'
            values["exposure"] = claim_for("exposure", recipe.exposure, remedy if main else "")

    filters = {}
    for name in recipe.filter:
        if (column := table.find(recipe.name_of(name))) is not None:
            filters[name] = column
        elif main or (_filter_field(recipe, name) == "future_exposure_filter"):
            asked = _filter_field(recipe, name)
            claim(name, f"/{asked}/{escaped(name)}", f"Correct `{asked}`.")
    if faults:
        raise refusal("missing_column", faults)
    return Columns(keys, period, values, filters)


def _filter_field(recipe: Recipe, column: str) -> str:
    """The field of the request that filters on a column."""
    field = f"{recipe.prefix}filter"
    return field if column in getattr(recipe, field) else "filter"


def apply_filter(table: Table, columns: Columns, recipe: Recipe, warnings: list[Notice]) -> Table:
    if not columns.filters:
        return table
    passes = {}
    for name, column in columns.filters.items():
        of_row, labels = table.labels(column)
        wanted = set(recipe.filter[name])
        unmatched = sorted(wanted.difference(labels))
        if unmatched and ("events" in columns.values or len(unmatched) == len(wanted)):
            raise InputError.at(
                "filter_matches_nothing",
                f"/{_filter_field(recipe, name)}/{escaped(name)}",
                f"No row of `{table.source}` has {quoted(unmatched[0])} in column {quoted(name)}."
                f"{nearest(unmatched[0], labels)} Its values are {listed(labels)}: choose from "
                f"them in `{recipe.prefix}filter`.",
            )
        passes[column] = np.array([label in wanted for label in labels])[of_row]
    kept = np.logical_and.reduce(list(passes.values()))
    if not kept.any():
        raise InputError.at(
            "filter_matches_nothing",
            f"/{recipe.prefix}filter",
            f"No row of `{table.source}` passes every part of `{recipe.prefix}filter` at once. "
            "Widen it.",
        )
    if "events" in columns.values:
        # A filter on another column picks a slice. One on the hierarchy takes from the total.
        slices = [it for column, it in passes.items() if column not in columns.keys.values()]
        in_slice = np.logical_and.reduce([np.ones(len(table), bool), *slices])
        for column in passes.keys() & columns.keys.values():
            warnings += filtered_out(table.take(in_slice & ~passes[column]), column)
    return table.take(kept)


def filtered_out(rows: Table, column: int) -> list[Notice]:
    """The warning that a filter on `column` leaves these rows out, if there are any."""
    of_row, labels = rows.labels(column)
    # A total is no loss.
    rows = rows.take(
        np.array([bool(it) and not sounds_like_total(it) for it in labels], bool)[of_row]
    )
    if not len(rows):
        return []
    detail = (
        f"`filter` leaves out {listed(rows.labels(column)[1], 10)} in column "
        f"{quoted(rows.names[column])}: {len(rows):,} of the rows. They are in no total."
    )
    return [Notice("rows_filtered", detail)]
