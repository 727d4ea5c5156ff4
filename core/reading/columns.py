"""Finding the columns that a request names, and applying its filter."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.errors import Fault, InputError, Notice, refused
from core.messages import Message, worded
from core.reading.cells.table import Table, as_label, escaped, listed, nearest, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import sounds_like_total
from core.reading.ledger import RowAccount
from core.reading.recipe import Recipe, Role

_NAME_THE_COLUMN = {
    "period": "phrase.name_periods",
    "events": "phrase.name_events",
    "rate": "phrase.name_rates",
    "exposure": "phrase.name_exposure",
    "reported": "phrase.name_reported",
}


@dataclass(frozen=True)
class Columns:
    """Positions in a table, by the request's names."""

    keys: dict[str, int]
    period: tuple[int, ...]
    values: dict[Role, int]
    filters: dict[str, int]
    reported: int | None = None


def find_columns(table: Table, recipe: Recipe, roles: Sequence[Role]) -> Columns:
    """A table of exposure alone may lack the columns that do not tell its populations apart."""
    main = "events" in roles
    names, field = table.own_names, f"{recipe.prefix}columns"
    faults: list[Fault] = []
    taken: dict[int, str] = {}

    def claim(name: str, pointer: str, remedy: Message) -> int:
        column = table.find(name)
        if column is None:
            message = worded(
                "missing_column.by_name",
                source=table.source,
                column=quoted(name),
                nearest=nearest(name, names),
                columns=listed(names),
                remedy=remedy,
            )
            faults.append(Fault(pointer, message))
            return -1
        use = pointer[1:].replace("/", ".")
        if column in taken:
            message = worded(
                "column_used_twice.in_table", column=quoted(name), first=taken[column], second=use
            )
            raise refused(pointer, message)
        taken[column] = use
        return column

    keys = {}
    for dimension in recipe.dimensions:
        for name in dimension:
            implied = (
                recipe.is_shared(name) or name != dimension[-1]
            ) and name not in recipe.renamed
            if main:
                remedy = worded("phrase.correct_dimensions")
                keys[name] = claim(name, "/hierarchy/dimensions", remedy)
            elif not implied or table.find(name) is not None:
                remedy = worded("phrase.name_in_second_table", field=field, column=json.dumps(name))
                keys[name] = claim(recipe.name_of(name), "/hierarchy/dimensions", remedy)

    def claim_for(use: str, name: str, remedy: str | None = None) -> int:
        # Both files may go by `columns`, but only the second file's own field always helps.
        own = main or use in getattr(recipe, field)
        pointer = f"/{field if own else 'columns'}/{use}"
        return claim(name, pointer, worded(remedy or _NAME_THE_COLUMN[use], field=f"{field}.{use}"))

    if table.across == "periods":
        if len(roles) > 1:
            message = worded(
                "missing_column.periods_across", source=table.source, measure=recipe.measure
            )
            raise refused("/measure", message)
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
            or_send = "phrase.name_or_send_exposure" if main else None
            values["exposure"] = claim_for("exposure", recipe.exposure, or_send)

    reported = None
    if main and recipe.reported:
        if table.across or recipe.rates_per is not None:
            why = "reports_across" if table.across else "reports_of_rates"
            raise refused("/columns/reported", f"invalid_request.{why}")
        reported = claim_for("reported", recipe.reported)

    filters = {}
    for name in recipe.filter:
        if (column := table.find(recipe.name_of(name))) is not None:
            filters[name] = column
        elif main or _filter_field(recipe, name) not in ("filter", "exposure_filter"):
            asked = _filter_field(recipe, name)
            claim(name, f"/{asked}/{escaped(name)}", worded("phrase.correct_filter", field=asked))
    if faults:
        raise InputError.of(faults)
    return Columns(keys, period, values, filters, reported)


def rename_labels(table: Table, recipe: Recipe) -> Table:
    """By `hierarchy.rename`. A second file need not have the column."""
    for name, new in recipe.rename.items():
        spelt = next((it for it in recipe.renamed if fold(it) == fold(name)), name)
        if (column := table.find(recipe.name_of(spelt))) is not None:
            table = table.relabelled(column, new)
        elif not recipe.prefix:
            raise refused(
                f"/hierarchy/rename/{escaped(name)}",
                "missing_column.by_name",
                source=table.source,
                column=quoted(name),
                nearest=nearest(name, table.own_names),
                columns=listed(table.own_names),
                remedy=worded("phrase.correct_filter", field="hierarchy.rename"),
            )
    return table


def unused_names(recipe: Recipe, tables: Sequence[Table]) -> Iterator[Notice]:
    """Labels in `hierarchy.rename` that are in no cell and no header of any table."""
    texts = (
        {as_label(it) for table in tables for it in (*table.cells, *table.names)}
        if recipe.rename
        else set()
    )
    for column, new in recipe.rename.items():
        if absent := [label for label in new if label not in texts]:
            message = worded(
                "label_not_found.renamed", labels=listed(absent), column=quoted(column)
            )
            yield Notice(message)


def _filter_field(recipe: Recipe, column: str) -> str:
    """The field of the request that filters on a column."""
    field = f"{recipe.prefix}filter"
    return field if column in getattr(recipe, field) else "filter"


def apply_filter(
    table: Table, columns: Columns, recipe: Recipe, account: RowAccount, warnings: list[Notice]
) -> Table:
    if not columns.filters:
        return table
    passes = {}
    for name, column in columns.filters.items():
        of_row, labels = table.labels(column)
        wanted = set(recipe.filter[name])
        # A label may be asked for as its file spells it.
        new = next((it for own, it in recipe.rename.items() if fold(own) == fold(name)), {})
        wanted = {it if it in labels else new.get(it, it) for it in wanted}
        unmatched = sorted(wanted.difference(labels))
        if unmatched and ("events" in columns.values or len(unmatched) == len(wanted)):
            raise refused(
                f"/{_filter_field(recipe, name)}/{escaped(name)}",
                "filter_matches_nothing.label",
                source=table.source,
                label=quoted(unmatched[0]),
                column=quoted(name),
                nearest=nearest(unmatched[0], labels),
                labels=listed(labels),
                prefix=recipe.prefix,
                or_rename=worded("phrase.or_rename") if recipe.prefix else "",
            )
        passes[column] = np.array([label in wanted for label in labels])[of_row]
    kept = np.logical_and.reduce(list(passes.values()))
    if not kept.any():
        message = worded(
            "filter_matches_nothing.at_once", source=table.source, prefix=recipe.prefix
        )
        raise refused(f"/{recipe.prefix}filter", message)
    if "events" in columns.values:
        # A filter on another column picks a slice. One on the hierarchy takes from the total.
        slices = [it for column, it in passes.items() if column not in columns.keys.values()]
        in_slice = np.logical_and.reduce([np.ones(len(table), bool), *slices])
        for column in passes.keys() & columns.keys.values():
            warnings += filtered_out(table.take(in_slice & ~passes[column]), column)
    left = np.ones(len(table), bool)
    for name, column in sorted(columns.filters.items(), key=lambda it: it[0] in columns.keys):
        rows = table.take(left & ~passes[column])
        account.leave("filter", name, rows, rows.labels(column))
        left &= passes[column]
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
    lost, name = listed(rows.labels(column)[1], 10), quoted(rows.names[column])
    return [Notice(worded("rows_filtered.labels", labels=lost, column=name, rows=len(rows)))]
