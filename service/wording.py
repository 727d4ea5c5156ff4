"""What the report and the command line call a job, and the unit of its values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from core.errors import some_of

STANDARD_TITLES = {
    "esp2013": "2013 European",
    "esp1976": "1976 European",
    "who": "WHO world",
    "segi": "Segi world",
    "us2000": "2000 United States",
    "australia2001": "2001 Australian",
    "canada2011": "2011 Canadian",
}
_TITLES = {"revision": "Why the forecast changed"}
_UNASSESSED = {
    "not_observed": "It was not assessed in {:,} series, for lack of data.",
    "too_few_reports": "It was not assessed in {:,} series, where too few reports are in.",
    "no_intervals": "It was not assessed, since the job has no intervals.",
}
LEDGER_TITLES = {
    "in_file": "In the file",
    "read": "Read",
    "total": "Set aside as totals",
    "filter": "Left out by the filter",
    "period": "In periods that are not used",
    "unmatched": "Left out for want of a match",
    "note": "In notes, or without a label",
}
# These warnings only confirm that the file was read as the request says.
CONFIRMING = ("rows_filtered", "totals_set_aside", "periods_left_out")
_MOST_LABELS = 4
_NAME_THEIR_AGES = ("life_expectancy", "probability_of_dying", "dependency_ratio")


def which_of(entry: Mapping[str, Any]) -> str:
    """The rows that an entry of the ledger is about, such as "sex: Total"."""
    labels = some_of([label or "(blank)" for label in entry["labels"]], _MOST_LABELS, ", ")
    return f"{entry['column']}: {labels}" if entry["column"] else labels


def ledger_in_words(ledger: Mapping[str, Any]) -> str:
    if not ledger["left_out"]:
        return f"all {ledger['read']:,.0f} events in the file."
    parts = (
        f"{LEDGER_TITLES[it['reason']]}: {it['events']:,.0f} ({which_of(it)})."
        for it in ledger["left_out"]
    )
    return " ".join(
        [f"{ledger['read']:,.0f} of {ledger['in_file']:,.0f} events in the file.", *parts]
    )


def alerts_in_words(period: str, alerts: int, not_assessed: Sequence[Mapping[str, Any]]) -> str:
    """Of one period. It is never called quiet without saying what could not be judged."""
    reasons = Counter(it["reason"] for it in not_assessed if it["period"] == period)
    found = f"{period} has {alerts or 'no'} {'alerts' if alerts > 1 else 'alert'}."
    return " ".join([found, *(_UNASSESSED[it].format(count) for it, count in reasons.items())])


def title_of(kind: str, settings: Mapping[str, Any]) -> str:
    hierarchy = settings.get("hierarchy", {"dimensions": []})
    summed = hierarchy.get("sum_over", ())
    kept = ([it for it in columns if it not in summed] for columns in hierarchy["dimensions"])
    finest = [columns[-1] for columns in kept if columns]
    listed = " and ".join(filter(None, [", ".join(finest[:-1]), *finest[-1:]]))
    label: str = (settings["label"] or "").strip()
    kind = "nowcast" if settings.get("horizon") == 0 else kind
    return label or _TITLES.get(kind, kind.title()) + (f" by {listed}" if listed else "")


def filter_of(result: Mapping[str, Any]) -> Mapping[str, Sequence[str]]:
    """Of a result as JSON. A revision has that of its later job."""
    return result["later" if "later" in result else "settings"].get("filter") or {}


def scope_of(result: Mapping[str, Any]) -> str | None:
    """What a result is of, if a filter left rows out: "only state: TAS"."""
    own = _kept(filter_of(result))
    if "earlier" in result and (earlier := _kept(result["earlier"].get("filter", {}))) != own:
        return f"earlier {earlier or 'all rows'}, and later {own or 'all rows'}"
    return own


def _kept(kept: Mapping[str, Sequence[str]]) -> str | None:
    columns = (which_of({"column": column, "labels": labels}) for column, labels in kept.items())
    return f"only {'; '.join(columns)}" if kept else None


def heading_of(indicator: Mapping[str, Any]) -> str:
    """Its own name, or else its kind with the ages that it is of."""
    kind: str = indicator["kind"]
    if indicator["name"] != kind:
        return str(indicator["name"])
    words = kind.replace("_", " ").capitalize()
    first, last = indicator["ages"] or (indicator["age"], None)
    if kind == "life_expectancy" and last is None:
        return words + (f" at {first}" if first else "")
    words = "Partial life expectancy" if kind == "life_expectancy" else words
    if not indicator["ages"] or kind == "dependency_ratio":
        return words
    return f"{words}, ages {first}" + ("+" if last is None else f" to {last}")


def method_to_keep(summary: Sequence[Mapping[str, Any]], too_close: float) -> str | None:
    """A sentence on a backtest of several methods that add up. `scores.js` has it for any score."""
    best: dict[str, float] = {}
    rows = [row for row in summary if row["method"] != "base" and row["mafe"] is not None]
    for row in rows:
        best[row["level"]] = min(best.get(row["level"], row["mafe"]), row["mafe"])
    methods = list(dict.fromkeys(row["method"] for row in rows))
    beaten = {it["method"] for it in rows if it["mafe"] > (1 + too_close) * best[it["level"]]}
    if len(methods) < 2:
        return None
    if not (sound := [method for method in methods if method not in beaten]):
        return "No method is near the best at every level. Keep the best at the level you publish."
    if len(sound) == 1:
        return f"Keep {sound[0]}: it alone is the best, or near it, at every level."
    kept = "mint_shrink, the default" if "mint_shrink" in sound else f"{sound[0]}, your first"
    return f"Keep {kept}: no other method is clearly better at any level."


def unit_of(settings: Mapping[str, Any]) -> str:
    """Such as "deaths per 1,000 population, per month", in the names of the caller's columns."""
    measure = settings["measure"]
    # A share, or a rate over person-years, does not grow with the length of its period.
    timeless = measure == "proportion" or settings.get("exposure_is") == "person_years"
    return _quantity(settings) + ("" if timeless else _per_period(settings))


def _quantity(settings: Mapping[str, Any]) -> str:
    columns = settings.get("columns", {})
    events, exposure = (columns.get(role, role) for role in ("events", "exposure"))
    if settings["measure"] == "count":
        return "count" if events == "events" else str(events)
    if settings["measure"] == "proportion" and settings["per"] == 100:
        return "percentage" if exposure == "exposure" else f"{events} as a percentage of {exposure}"
    per = "" if settings["per"] == 1 else f" {settings['per']:,.12g}"
    if exposure == "exposure":
        return f"{settings['measure']}{per and ' per'}{per}"
    return f"{events} per{per or ' unit of'} {exposure}"


def _per_period(settings: Mapping[str, Any]) -> str:
    """Nothing for years, nor for a reconciliation, whose periods are only labels."""
    period = (settings.get("frequency") or "year").removesuffix("_of_52").rpartition("_")[2]
    return "" if period == "year" else f", per {period}"


def meaning_of(indicator: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """An indicator and its unit, such as "life expectancy at 65, in years"."""
    columns, standard, over = settings["columns"], indicator["standard"], indicator["over"]
    rate = _quantity(settings) + " a year" * (settings["exposure_is"] == "population")
    first, last = indicator["ages"] or (indicator["age"], None)
    words = {
        "rate": rate,
        "events": columns["events"] + _per_period(settings) * (over in (None, 1)),
        "exposure": "person-years" if settings["measure"] == "rate" else columns["exposure"],
        "standardised_rate": f"{rate}, standardised to {_standard(standard)}",
        "life_expectancy": f"life expectancy at {first or 'birth'}, in years"
        if last is None
        else f"years lived from age {first} to {last + 1}, by those who reach {first}",
        "total_fertility": "total fertility, in births per woman",
        "median_age": "median age, in years",
        "dependency_ratio": f"people under {first if indicator['ages'] else 15}"
        + (f" or over {last or 64}" if last or not indicator["ages"] else "")
        + ", for each 100 others",
        "probability_of_dying": f"probability of dying between ages {first} and {(last or 0) + 1}",
        "potential_years_of_life_lost": f"years of life lost before {indicator.get('until')}, "
        f"per {settings['per']:,.12g} person-years"
        + f", standardised to {_standard(standard)}"
        * bool(standard),
        "standardised_ratio": f"{columns['events']} over those expected at the whole area's rates "
        f"by {' and '.join(['age', *(indicator.get('strata') or ())])}",
    }.get(indicator["kind"], indicator["kind"])
    if indicator["ages"] and indicator["kind"] not in _NAME_THEIR_AGES:
        words += f", ages {first}" + ("+" if last is None else f" to {last}")
    if over not in (None, 1):
        words += {"year": ", by year", "quarter": ", by quarter", "cumulative": ", cumulative"}.get(
            over, f", over {over} periods"
        )
    return str(words)


def _standard(standard: object) -> str:
    if not isinstance(standard, str):
        return "the given weights"
    return f"the {STANDARD_TITLES.get(standard, standard)} standard"


def effect_in_words(spec: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """What a regressor's `ratio` is."""
    of = {"rate": "rates", "proportion": "odds", "count": "counts"}[settings["measure"]]
    lags = f", summed over lags 0 to {spec['lags']}" if spec["lags"] else ""
    return f"ratio of {of}{lags}"


def regressors_ahead_in_words(kind: str, settings: Mapping[str, Any]) -> str | None:
    """Of a backtest or an excess job, whose figures mean something else under each choice."""
    names = [it["column"] for it in settings.get("regressors", ())]
    if not names or kind not in ("backtest", "excess"):
        return None
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return {
        ("excess", "actual"): f"The expected events follow the actual values of {listed}. What "
        "those explain is expected, and is no excess.",
        ("excess", "forecast"): f"The expected events follow a forecast of {listed} from the end "
        "of the baseline. What unusual values then caused counts as excess.",
        ("backtest", "actual"): f"Each forecast was given the actual values of {listed}, which "
        "were not known at the time.",
        (
            "backtest",
            "forecast",
        ): f"Each forecast used only a forecast of {listed} from its origin.",
    }[kind, settings["regressors_ahead"]]
