"""A revision in plain sentences, for the report and the command line.

They are made of what a caller is shown, so they tell nothing that was withheld or not selected.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from service.wording import scope_of

Json = Mapping[str, Any]

CAUSE_TITLES = {
    "release": "Release of ratecast",
    "revised_data": "Revised data",
    "new_periods": "New periods",
    "future_exposure": "Projected exposure",
    "settings": "Settings",
}
_SUBJECTS = {
    "release": "Changes in ratecast itself",
    "revised_data": "Revisions to past data",
    "new_periods": "The new periods of data",
    "future_exposure": "The change in the projected exposure",
    "settings": "Changes in the settings",
}
_CELLS = {
    "events": "count of events|counts of events",
    "exposure": "past exposure|past exposures",
    "future_exposure": "projected exposure|projected exposures",
    "regressors": "past value of a regressor|past values of regressors",
    "future_regressors": "future value of a regressor|future values of regressors",
}
_MOST_SETTINGS, _LONGEST_VALUE = 8, 40
_ROUNDING = 1e-12


def headlines(entries: Iterable[Json], methods: list[str]) -> list[Json]:
    """Of each figure, the entry of the first node that it has, under the main method."""
    method = next((it for it in methods if it != "base"), "base")
    first: dict[tuple[str, str], Json] = {}
    for entry in (it for it in entries if it["method"] == method):
        first.setdefault((entry["of"], entry["name"]), entry)
    point, events = (first.get(("forecast", name)) for name in ("point", "events"))
    # A count's point is its events.
    if point and events and list(point["later"]) == list(events["later"]):
        del first["forecast", "events"]
    return list(first.values())


def unit_text(about: Json, entry: Json) -> str:
    own = entry["of"], entry["name"]
    return str(next(it["text"] for it in about["units"] if (it["of"], it["name"]) == own))


def why(about: Json, entry: Json) -> str:
    """A paragraph on an entry's last period. `about` has the members of the result."""
    series = " and ".join(f"{column} {label}" for column, label in entry["key"].items())
    scope = f" ({it})" if (it := scope_of(about)) else ""
    subject = (
        f"For {series or 'all series together'}{scope}, the forecast for {entry['periods'][-1]} "
        f"({unit_text(about, entry)})"
    )
    earlier, later = entry["earlier"][-1], entry["later"][-1]
    causes = {name: values[-1] for name, values in entry["causes"].items()}
    if not all(map(_is_known, (earlier, later))):
        return f"{subject} is withheld, or has no value."
    moved = []
    if all(map(_is_known, causes.values())):
        moved = [it for it in causes.items() if abs(it[1]) > _ROUNDING * abs(later)]
        moved.sort(key=lambda it: -abs(it[1]))
    digits = decimals(earlier, later)
    then, now = (f"{it:,.{digits}f}" for it in (earlier, later))
    if abs(later - earlier) <= _ROUNDING * abs(later):
        opening = f"{subject} is still {now}."
    elif then == now:
        opening = f"{subject} is almost the same, at {now}."
    else:
        share = f", or by {_percent(abs(later / earlier - 1))}" if earlier > 0 else ""
        opening = f"{subject} {'rose' if later > earlier else 'fell'} from {then} to {now}{share}."
    if len(moved) == 1:
        subject = _subject(about, moved[0][0])
        return f"{opening} All of the change comes from {subject[0].lower()}{subject[1:]}."
    effects = (
        f"{_subject(about, name)} {'raised' if size > 0 else 'lowered'} it by "
        f"{_size(size, digits)}."
        for name, size in moved
    )
    return " ".join([opening, *effects])


def what_differs(about: Json, changes: Iterable[Json]) -> Iterator[str]:
    """Sentences on the two jobs' inputs."""
    earlier, later = about["earlier"], about["later"]
    sentences = []
    if earlier["last_period"] != later["last_period"]:
        sentences.append(
            f"The later forecast has data up to {later['last_period']}, where the earlier one had "
            f"them up to {earlier['last_period']}."
        )
    counts = [
        f"{count:,} {_CELLS[name].split('|')[count > 1]}"
        for name, count in about["changed_cells"].items()
        if count
    ]
    if counts:
        verb = "differs" if sum(about["changed_cells"].values()) == 1 else "differ"
        sentences.append(f"In the periods that both have, {_joined(counts)} {verb}.")
    if settings := [it for it in changes if "key" not in it and it["name"] != "last_period"]:
        more = len(settings) - _MOST_SETTINGS
        names = [*map(_setting, settings[:_MOST_SETTINGS]), *[f"{more} more"] * (more > 0)]
        lead = "These settings differ" if settings[1:] else "One setting differs"
        sentences.append(f"{lead}: {_joined(names)}.")
    if of_data := [it["name"] for it in settings if it["cause"] != "settings"]:
        fields = list(dict.fromkeys(name.partition(".")[0] for name in of_data))
        sentences.append(
            f"The change in {_joined(fields)} goes with the data, so its effect is counted there "
            "and not under the settings."
        )
    yield from sentences or ["The two forecasts have the same data and the same settings."]
    if earlier["version"] != later["version"]:
        yield (
            f"The earlier forecast was made by ratecast {earlier['version']}, and the later one by "
            f"{later['version']}."
        )


def decimals(earlier: float, later: float) -> int:
    """For four digits of the figures, and two of their difference, as far as six digits show it."""
    size = math.floor(math.log10(max(abs(earlier), abs(later)) or 1))
    change = math.floor(math.log10(abs(later - earlier))) if later != earlier else size
    return max(min(max(3 - size, 1 - change), 5 - size), 0)


def _subject(about: Json, cause: str) -> str:
    fewer = about["later"]["last_period"] < about["earlier"]["last_period"]
    return "Leaving out the last periods" if cause == "new_periods" and fewer else _SUBJECTS[cause]


def _size(size: float, digits: int) -> str:
    least = 10.0**-digits
    return f"less than {least:.{digits}f}" if abs(size) < least / 2 else f"{abs(size):,.{digits}f}"


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.0005 else "less than 0.1%"


def _setting(change: Json) -> str:
    then, now = change["earlier_setting"], change["later_setting"]
    if then is None or any(len(it) > _LONGEST_VALUE or "{" in it for it in (then, now)):
        return str(change["name"])
    then, now = (
        "none" if it in ("null", "[]") else it.removesuffix(".0").replace('"', "")
        for it in (then, now)
    )
    return f"{change['name']} (from {then} to {now})"


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
