"""A reader who works out what can be known of the counts from all that a job shows.

It takes what each figure means from the manual, and imports nothing of the product.
"""

import base64
import json
import re

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

ESTIMATE = ("point", "intervals.lower", "intervals.upper")
# A model's figures for periods ahead, and numbers that are no function of any count.
OF_NO_COUNT = {
    *ESTIMATE,
    *(f"difference.{it}" for it in ESTIMATE),
    *("events", "exposure", "probabilities.values"),
    *("probabilities.below", "probabilities.above", "probabilities.change"),
}
OF_THE_PAST = {
    f"history.{it}" for it in ("values", "intervals.lower", "intervals.upper", "unreliable")
}
OF_THE_OBSERVED = {"observed"} | {
    f"{name}.{it}" for name in ("excess", "relative_excess") for it in ESTIMATE
}
DRAWN_AHEAD = {"point", "lower", "upper", "events", "exposure", "base", "probabilities", "higher"}
KNOWN_PARTS = {
    *("kind", "periods", "dates", "levels", "forecasts", "indicators", "comparisons", "scenarios"),
    *("models", "calibration", "warnings", "settings", "provenance"),
    *("min_events", "secondary", "disclosure", "ledger", "alerts", "not_assessed"),
    *("effects", "nowcasts"),
}


def figures(entry, path=""):
    """Each list of numbers in some JSON, with its place."""
    if isinstance(entry, dict):
        for name, member in entry.items():
            yield from figures(member, f"{path}.{name}".lstrip("."))
    elif isinstance(entry, list) and any(isinstance(it, dict) for it in entry):
        for member in entry:
            yield from figures(member, path)
    elif isinstance(entry, list) and any(isinstance(it, int | float) for it in entry):
        yield path, entry


class Reader:
    """`events` and `exposure` are the truth, series by periods. They only check what is read, and
    say which counts are small. The first `fitted` of the `periods` are the history."""

    def __init__(self, keys, periods, events, exposure=None, fitted=None):
        self.keys, self.periods, self.fitted = keys, list(periods), fitted or len(periods)
        self.events, self.exposure = np.asarray(events, float), exposure
        self.shares = np.ones(self.events.shape)
        """Of the `completeness`. The tables show the events over these."""
        self.sums = set()
        self.weighted, self.is_unsure = [], False
        self._under = {}

    def under(self, key, ages=None):
        """The series of a node, within some years of age."""
        asked = frozenset(key.items()), ages and tuple(ages)
        if asked not in self._under:
            first, last = ages or (0, None)
            self._under[asked] = tuple(
                at
                for at, own in enumerate(self.keys)
                if key.items() <= own.items()
                and (not ages or first <= start_of(own["age"]) <= (200 if last is None else last))
            )
        return self._under[asked]

    def learn(self, series, first, stop, value=None):
        """That the sum of these series over the periods from `first` up to `stop` is shown."""
        if series and first < stop:
            self.sums.add((series, first, stop))
        if value is not None:
            assert np.isclose(
                value, (self.events / self.shares)[series, first:stop].sum(), atol=1e-6
            )

    def _so_far(self, series, first, stop):
        """That the events which were reported are shown, in each period that is not complete."""
        for at in range(first, min(stop, len(self.periods))):
            if (self.shares[:, at] < 1).any():
                weights = np.zeros(self.events.shape)
                weights[series, at] = self.shares[series, at]
                self.weighted.append(weights.reshape(1, -1))

    def _nowcast(self, key, period, point, more):
        at = self.periods.index(period)
        if point is not None:
            self.learn(self.under(key), at, at + 1, point)
        if any(value is not None for value in more):
            self._so_far(self.under(key), at, at + 1)

    def read_result(self, result):
        assert result.keys() <= KNOWN_PARTS, "a part that nobody has judged"
        assert result["provenance"]["input_sha256"] == ""
        ledger = result["ledger"]
        assert {
            ledger["in_file"],
            ledger["read"],
            *(it["events"] for it in ledger["left_out"]),
        } == {None}
        self.settings, self.ahead = result["settings"], result["periods"]
        self.spans_ahead = {entry["name"]: entry["periods"] for entry in result["indicators"]}
        self.is_unsure = any(it["events"]["intervals"] for it in result.get("nowcasts", ()))
        for future in (result, *result.get("scenarios", ())):
            for entry in future["forecasts"]:
                assert {place for place, _ in figures(entry)} <= OF_NO_COUNT
                self._repeated(entry)
            for entry in future["indicators"]:
                self.read_indicator(entry)
            for entry in future["comparisons"]:
                self.read_comparison(entry)
        for entry in result.get("nowcasts", ()):
            more = [values for place, values in figures(entry) if place != "events.point"]
            for period, point, *own in zip(
                entry["periods"], entry["events"]["point"], *more, strict=True
            ):
                self._nowcast(entry["key"], period, point, own)
        for alert in result.get("alerts", ()):
            at = self.periods.index(alert["period"])
            self.learn(self.under(alert["key"]), at, at + 1, alert["observed"])
        assert not [*figures(result.get("not_assessed"))]
        for effect in result.get("effects", ()):
            if [*figures(effect["ratio"])]:
                self._all_of(effect["key"])
        for model in result["models"]:
            # Its figures could be of any period.
            if model["target"] != "exposure" and (model["fit"] or "fallback" in model):
                self._all_of(model["key"])

    def _all_of(self, key):
        for at in range(self.fitted):
            self.learn(self.under(key), at, at + 1)

    def read_table(self, rows):
        """Of any table, as dicts. It takes the result to have been read."""
        for row in rows:
            if "reason" in row:
                assert row.get("events") is None
                continue
            key = {it: row[it] for it in self.keys[0] if row[it] is not None}
            if "reported" in row:
                more = (it for name, it in row.items() if re.match("reported|lower_|upper_", name))
                self._nowcast(key, row["period"], row["point"], more)
                continue
            if "at" in row:
                if row["ratio"] is not None:
                    self._all_of(key)
                continue
            shown = {name for name, value in row.items() if isinstance(value, float | bool)}
            # These follow from the period alone.
            shown -= {"is_observed", "is_nowcast"}
            observed = {it for it in shown if re.match("observed|excess|relative_excess", it)}
            is_past = "is_observed" in row and row["period"] not in self.spans_ahead[row["name"]]
            observed = shown if is_past or "p_value" in row else observed
            ahead = "point|events|exposure|lower_|upper_|probability_|difference|ratio|higher|value"
            assert all(re.match(ahead, it) for it in shown - observed), shown
            if "name" not in row:
                if observed:
                    at = self.periods.index(row["period"])
                    self.learn(self.under(key), at, at + 1)
            elif "part" in row:
                if shown:
                    self._decomposed(row["name"], key, row["since"], row["period"])
            else:
                for own in (key, *self._others(row)):
                    if observed:
                        self._read(row["name"], own, *self._span(row["name"], row["period"]))
                    if shown - observed:
                        self._begun(row["name"], own, row["period"])

    def read_report(self, html):
        data = json.loads(re.search(r'id="data">(.*?)</script>', html)[1])
        keys = [
            dict(zip(level["columns"], labels, strict=True))
            for level in data["levels"]
            for labels in level["labels"]
        ]
        # The JSON has the nowcast's figures too, under the same rules.
        arrays = {it: own for it, own in decoded(data["arrays"]).items() if "nowcast" not in it}
        assert arrays.keys() <= DRAWN_AHEAD | {"history", "observed", "estimates", "pastExposure"}
        for name, first in (("history", 0), ("observed", self.fitted)):
            values = arrays.get(name, np.empty(0)).reshape(len(keys), -1)
            for node, at in np.argwhere(~np.isnan(values)).tolist():
                series, value = self.under(keys[node]), values[node, at]
                if self.exposure is not None:
                    value *= self.exposure[series, first + at].sum() / self.settings["per"]
                self.learn(series, first + at, first + at + 1, value)
        for own in (*data["indicators"], *data["comparisons"]):
            self._drawn(own, [keys[node] for node in own["nodes"]])
        for effect in data["effects"]:
            for name, values in decoded(effect["arrays"]).items():
                shown = ~np.isnan(values.reshape(len(keys), -1)).all(axis=1)
                for node in np.flatnonzero(shown) if name != "reference" else ():
                    self._all_of(keys[node])
        for arrays in (it for future in data["futures"] for it in future["arrays"]):
            assert {name.rpartition(".")[2] for name in arrays} <= DRAWN_AHEAD | {"parts"}

    def _drawn(self, drawn, keys):
        """An indicator or a comparison of the report."""
        others = [dict(drawn["against"])] if "against" in drawn else []
        for name, values in decoded(drawn["arrays"]).items():
            if name.startswith(("nowcast.", "excess.", "relative_excess.")):
                continue
            is_past = name in ("history", "confidence.lower", "confidence.upper", "unreliable")
            labels = drawn["pastPeriods" if is_past else "periods"]
            shown = values == 1 if name == "unreliable" else ~np.isnan(values)
            if not (is_past or name in ("observed", "parts")):
                assert name.removeprefix("other.") in DRAWN_AHEAD, name
            elif name == "parts":
                shown = shown.reshape(-1, len(keys), len(drawn["partNames"]), len(labels))
                for row, at in np.argwhere(shown.any(axis=(0, 2))).tolist():
                    self._decomposed(drawn["name"], keys[row], drawn["partsSince"][row], labels[at])
            else:
                for row, at in np.argwhere(shown.reshape(len(keys), -1)).tolist():
                    for key in (keys[row], *others):
                        self._read(drawn["name"], key, *self._span(drawn["name"], labels[at]))

    def exposed(self, least, small=None):
        """The small counts that could not be `least` or more, each with the most that it can be."""
        size = self.events.shape
        index = np.arange(self.events.size).reshape(size)
        rows = [index[series, first:stop].ravel() for series, first, stop in self.sums]
        starts = np.cumsum([0, *map(len, rows)])
        matrix = sparse.csr_array(
            (np.ones(starts[-1]), np.concatenate([[], *rows]), starts), (len(rows), index.size)
        )
        matrix = sparse.vstack([matrix, *map(sparse.csr_array, self.weighted)], format="csr")
        # In completed events, of which a small count needs more to reach the limit.
        shares = self.shares.ravel()
        truth, unknown = self.events.ravel() / shares, np.ones(index.size, bool)
        unknown[[row[0] for row in rows if len(row) == 1]] = False
        small = (self.events.ravel() < least) if small is None else small.ravel()
        found = {at: truth[at] for at in np.flatnonzero(small & ~unknown)}
        # Counts that share no sum are separate programmes.
        columns = np.flatnonzero(unknown)
        matrix = matrix[:, columns]
        _, group_of = connected_components(matrix.T @ matrix)
        for group in np.unique(group_of):
            own, part = columns[group_of == group], matrix[:, group_of == group]
            part = part[part.sum(axis=1) > 0]
            for at in np.flatnonzero(small[own]):
                target = np.arange(len(own)) == at
                share = shares[own[at]]
                bounds = [(0, 2 * least / share if it else None) for it in target]
                best = linprog(-1.0 * target, A_eq=part, b_eq=part @ truth[own], bounds=bounds)
                assert best.success
                if -best.fun * share < least - 1e-6:
                    found[own[at]] = -best.fun * share
        return [
            (self.keys[at // size[1]], self.periods[at % size[1]], most)
            for at, most in found.items()
        ]

    def _repeated(self, entry):
        """A naive forecast is each series' last rate, times its future exposure."""
        if (
            self.settings["model"]["family"] != "naive"
            or self.settings["model"]["season_length"] > 1
        ):
            return
        series = self.under(entry["key"])
        for step, events in enumerate(entry["events"]):
            if events is not None and self.exposure is None:
                self.learn(series, self.fitted - 1, self.fitted)
            elif events is not None:
                weights, sizes = np.zeros(self.events.shape), self.exposure[series, :]
                weights[series, self.fitted - 1] = (
                    sizes[:, self.fitted + step] / sizes[:, self.fitted - 1]
                )
                self.weighted.append(weights.reshape(1, -1))

    def read_indicator(self, entry):
        name, key = entry["name"], entry["key"]
        for place, values in figures(entry):
            part = place.partition(".")[0]
            labels = (entry[part] if part in ("history", "nowcast") else entry)["periods"]
            for label, value in zip(labels, values, strict=True):
                if value is None:
                    continue
                if place.startswith("decomposition."):
                    self._decomposed(name, key, entry["since"], label)
                elif place in OF_THE_PAST | OF_THE_OBSERVED or part == "nowcast":
                    if self.is_unsure and "intervals" in place:
                        series = self.under(key, self._asked(name)["ages"])
                        self._so_far(series, *self._span(name, label))
                    is_count = entry["kind"] == "events" and place in ("history.values", "observed")
                    self._read(name, key, *self._span(name, label), value if is_count else None)
                else:
                    assert place in OF_NO_COUNT, place
                    self._begun(name, key, label)
        for chance in entry["probabilities"]:
            if chance.get("since") and any(it is not None for it in chance["values"]):
                self._read(name, key, *self._span(name, chance["since"]))

    def read_comparison(self, entry):
        """It is taken to tell both of its sides."""
        for place, values in figures(entry):
            part = place.partition(".")[0]
            assert part in ("history", "observed", "ratio", "difference", "higher"), place
            labels = (entry["history"] if part == "history" else entry)["periods"]
            for label in (it for it, own in zip(labels, values, strict=True) if own is not None):
                for key in (entry["key"], entry["with"]):
                    if part in ("history", "observed"):
                        self._read(entry["name"], key, *self._span(entry["name"], label))
                    else:
                        self._begun(entry["name"], key, label)

    def _decomposed(self, name, key, since, label):
        """A life expectancy's parts are by age. The others are taken to tell every series."""
        asked = self._asked(name)
        own = [self.keys[at] for at in self.under(key, asked["ages"])]
        for part in [key] if asked["kind"] == "life_expectancy" else own:
            self._read(name, part, *self._span(name, since))
            self._begun(name, part, label)

    def _others(self, row):
        """The jobs here compare all with one node."""
        return [self._asked(row["name"])["compare"][0]["with"]] if "with" in row else []

    def _asked(self, name):
        return next(it for it in self.settings["indicators"] if it["name"] == name)

    def _span(self, name, label):
        over, labels = self._asked(name)["over"], self.periods[: self.fitted] + self.ahead
        if over == "year":
            inside = [at for at, it in enumerate(labels) if it[:4] == label]
            return inside[0], inside[-1] + 1
        stop = labels.index(label) + 1
        return self.fitted if over == "cumulative" else stop - (over or 1), stop

    def _begun(self, name, key, label):
        """Less the forecasts of its periods, a span's forecast is what has happened in it."""
        self._read(name, key, self._span(name, label)[0], self.fitted)

    def _read(self, name, key, first, stop, value=None):
        """A figure that is no plain sum is taken to tell all the counts that it is made of."""
        asked = self._asked(name)
        series = self.under(key, asked["ages"] or ([asked["age"], None] if asked["age"] else None))
        if asked["kind"] in ("events", "rate"):
            self.learn(series, first, stop, value)
        elif asked["kind"] != "exposure":
            # A ratio takes the whole area's rates, and so may a life table in its open group.
            borrows = asked["kind"] in ("standardised_ratio", "life_expectancy")
            strata = ["age", *(asked["strata"] or ())]
            for at in series:
                group = {column: self.keys[at][column] for column in strata}
                for whose in (key, {}) if borrows else (key,):
                    self.learn(self.under(whose | group), first, stop)


def start_of(age):
    return int(re.match(r"\d+", age)[0])


def decoded(arrays):
    return {
        name: np.frombuffer(base64.b64decode(text), {8: "<f8", 1: "u1"}[size]).astype(float)
        for name, (size, text) in arrays.items()
    }
