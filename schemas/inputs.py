"""A checked submission, as it is stored with its job."""

import hashlib
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import orjson

from core.data.ages import Ages
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.regressors import Regressors, Values
from core.data.reports import ARRAYS, Reports
from core.data.timeline import Timeline
from core.errors import Notice
from core.study import study_of
from core.study.given import GivenForecasts
from core.study.study import Study
from schemas.packing import pack
from schemas.requests import ForecastSettings, JobSettings, ReconciliationSettings
from schemas.requests.sizes import STORED

# Only arrays at the top are packed as arrays, so each has a name of its own.
_OF_SCENARIO = "scenario_exposure#"
_OF_REGRESSOR = "regressor#"
_OF_REPORTS, _REPORT_FIELDS = "reports#", [it.name for it in fields(Reports)]


@dataclass(frozen=True)
class JobInput:
    kind: str
    settings: JobSettings
    """With every default resolved."""
    warnings: tuple[Notice, ...]
    sha256: str
    ledger: dict[str, Any] | None = field(default=None, kw_only=True)
    """What became of the events in the file."""

    @cached_property
    def fields(self) -> dict[str, Any]:
        """The settings as JSON."""
        return self.settings.model_dump(mode="json")

    @property
    def data(self) -> dict[str, Any]:
        """As `data_from` takes them back: arrays and JSON."""
        raise NotImplementedError

    @staticmethod
    def data_from(stored: dict[str, Any]) -> Any:
        raise NotImplementedError

    @classmethod
    def of(cls, stored: dict[str, Any], settings: type[JobSettings]) -> Self:
        """From what `dump_input` packed, which it uses up."""
        kind, own, sha256 = (stored.pop(name) for name in ("kind", "settings", "sha256"))
        warnings = tuple(map(Notice.from_json, stored.pop("warnings")))
        ledger = stored.pop("ledger", None)
        checked = settings.model_validate(own, context=STORED)
        fields: tuple[Any, ...] = kind, checked, warnings, sha256, cls.data_from(stored)
        return cls(*fields, ledger=ledger)


@dataclass(frozen=True)
class PanelInput(JobInput):
    settings: ForecastSettings
    panel: Panel

    @cached_property
    def study(self) -> Study:
        return study_of(self.panel, self.fields)

    @property
    def data(self) -> dict[str, Any]:
        stored = vars(self.panel) | {"hierarchy": dump_hierarchy(self.panel.hierarchy)}
        own = {f"{_OF_SCENARIO}{at}": it for at, it in stored.pop("scenario_exposure").items()}
        if reports := stored.pop("reports"):
            own |= {f"{_OF_REPORTS}{name}": getattr(reports, name) for name in _REPORT_FIELDS}
        return stored | own | _dump_regressors(self.panel.regressors)

    @staticmethod
    def data_from(stored: dict[str, Any]) -> Panel:
        hierarchy, timeline = load_hierarchy(stored.pop("hierarchy")), stored.pop("timeline")
        names = [name for name in stored if name.startswith(_OF_SCENARIO)]
        own = {int(name.removeprefix(_OF_SCENARIO)): stored.pop(name) for name in names}
        stored["regressors"] = load_regressors(stored)
        stored["reports"] = load_reports(stored)
        return Panel(hierarchy, Timeline(**timeline), **stored, scenario_exposure=own)


@dataclass(frozen=True)
class ReconciliationInput(JobInput):
    settings: ReconciliationSettings
    given: GivenForecasts

    @property
    def data(self) -> dict[str, Any]:
        return _dump_given(self.given)

    @staticmethod
    def data_from(stored: dict[str, Any]) -> GivenForecasts:
        hierarchy = load_hierarchy(stored.pop("hierarchy"))
        by_span: dict[int, dict[str, Any]] = {}
        for place, values in stored.items():
            name, _, span = place.partition("#")
            by_span.setdefault(int(span or 1), {})[name] = values
        periods = by_span.pop(1)
        spans = {span: GivenForecasts(hierarchy, **own) for span, own in by_span.items()}
        return GivenForecasts(hierarchy, **periods, spans=spans)


def _dump_given(given: GivenForecasts) -> dict[str, Any]:
    stored = {"hierarchy": dump_hierarchy(given.hierarchy)}
    for suffix, own in [("", given), *((f"#{span}", own) for span, own in given.spans.items())]:
        names = ("point", "exposure", "residuals", "paths")
        stored |= {name + suffix: getattr(own, name) for name in names}
    return stored


def _dump_regressors(regressors: Regressors | None) -> dict[str, Any]:
    """`regressors` has, for each set of values, its first period and the names of its arrays."""
    arrays: dict[str, Any] = {}
    if regressors is None:
        return arrays

    def described(values: Values) -> list[Any]:
        names = {it: f"{_OF_REGRESSOR}{len(arrays) + at}" for at, it in enumerate(values.columns)}
        arrays.update((names[column], it) for column, it in values.columns.items())
        return [values.start, names]

    sets = {"past": regressors.past, "future": regressors.future}
    sets |= {str(at): it for at, it in regressors.scenarios.items()}
    return {"regressors": {name: described(it) for name, it in sets.items() if it}} | arrays


def load_reports(stored: dict[str, Any]) -> Reports | None:
    """It takes their parts out of `stored`."""
    if f"{_OF_REPORTS}as_of" not in stored:
        return None
    return Reports(**{name: stored.pop(f"{_OF_REPORTS}{name}") for name in _REPORT_FIELDS})


def load_regressors(stored: dict[str, Any]) -> Regressors | None:
    """It takes their arrays out of `stored`."""
    if not stored.get("regressors"):
        return None
    sets = {
        name: Values(start, {column: stored.pop(it) for column, it in arrays.items()})
        for name, (start, arrays) in stored["regressors"].items()
    }
    past, future = sets.pop("past"), sets.pop("future", None)
    return Regressors(past, future, {int(at): it for at, it in sets.items()})


def dump_hierarchy(hierarchy: Hierarchy) -> dict[str, Any]:
    stored = {it.name: getattr(hierarchy, it.name) for it in fields(hierarchy)}
    return stored | {"ages": hierarchy.ages and vars(hierarchy.ages)}


def load_hierarchy(stored: dict[str, Any]) -> Hierarchy:
    ages = None
    if found := stored.get("ages"):
        groups = {name: tuple(found[name]) for name in ("labels", "starts", "stops")}
        ages = Ages(column=found["column"], **groups)
    return Hierarchy(
        tuple(map(tuple, stored["dimensions"])),
        tuple(map(tuple, stored["bottom"])),
        tuple(stored["shared_exposure"]),
        ages,
    )


def panel_digest(panel: Panel) -> str:
    """Of the data as read: the same for any order of rows, and any form of file."""
    timeline = panel.timeline
    arrays = (
        panel.events,
        panel.exposure,
        panel.future_exposure,
        *panel.scenario_exposure.values(),
    )
    shapes = [None if values is None else values.shape for values in arrays]
    digest = hashlib.sha256(orjson.dumps([panel.hierarchy.bottom, timeline.label(0), shapes]))
    for values in arrays:
        if values is not None:
            # NaN has many bit patterns, and no value is negative.
            digest.update(np.nan_to_num(values, nan=-1.0).astype("<f8").tobytes())
    for name, part in _dump_regressors(panel.regressors).items():
        is_array = name.startswith(_OF_REGRESSOR)
        gapless = np.nan_to_num(part, nan=np.inf).astype("<f8") if is_array else None
        digest.update(orjson.dumps(part) if gapless is None else gapless.tobytes())
    if reports := panel.reports:
        for values in (np.array(reports.as_of), *(getattr(reports, name) for name in ARRAYS)):
            digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()


def given_digest(given: GivenForecasts) -> str:
    """Of base forecasts as they were read. It is the same in every release and stored format."""
    stored = _dump_given(given)
    del stored["hierarchy"]["ages"]
    return hashlib.sha256(pack(stored, version=1)).hexdigest()


def dump_input(job: JobInput) -> bytes:
    warnings = [notice.as_json() for notice in job.warnings]
    about = {"kind": job.kind, "settings": job.fields, "warnings": warnings, "sha256": job.sha256}
    return pack(about | {"ledger": job.ledger} | job.data)
