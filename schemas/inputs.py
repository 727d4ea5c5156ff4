"""A checked submission, as it is stored with its job."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import orjson

from core.data.ages import Ages
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.errors import Notice
from core.study import study_of
from core.study.given import GivenForecasts
from core.study.study import Study
from schemas.packing import pack, unpack
from schemas.requests import PANEL_SETTINGS, ForecastSettings, Kind, ReconciliationSettings


@dataclass(frozen=True)
class PanelInput:
    """A forecast, a backtest or an excess job. `settings` has every default resolved."""

    settings: ForecastSettings
    panel: Panel
    warnings: tuple[Notice, ...]
    sha256: str

    @property
    def kind(self) -> Kind:
        return self.settings.kind

    @cached_property
    def study(self) -> Study:
        return study_of(self.panel, self.settings.model_dump(mode="json"))


@dataclass(frozen=True)
class ReconciliationInput:
    settings: ReconciliationSettings
    given: GivenForecasts
    warnings: tuple[Notice, ...]
    sha256: str

    @property
    def kind(self) -> Kind:
        return self.settings.kind


JobInput = PanelInput | ReconciliationInput


def dump_hierarchy(hierarchy: Hierarchy) -> dict[str, Any]:
    stored = {field.name: getattr(hierarchy, field.name) for field in fields(hierarchy)}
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
    arrays = (panel.events, panel.exposure, panel.future_exposure)
    shapes = [None if values is None else values.shape for values in arrays]
    digest = hashlib.sha256(orjson.dumps([panel.hierarchy.bottom, timeline.label(0), shapes]))
    for values in arrays:
        if values is not None:
            # NaN has many bit patterns, and no value is negative.
            digest.update(np.nan_to_num(values, nan=-1.0).astype("<f8").tobytes())
    return digest.hexdigest()


def given_digest(given: GivenForecasts) -> str:
    """Of base forecasts as they were read. It is the same in every release and stored format."""
    hierarchy = dump_hierarchy(given.hierarchy)
    del hierarchy["ages"]
    return hashlib.sha256(pack(vars(given) | {"hierarchy": hierarchy}, version=1)).hexdigest()


def dump_input(job: JobInput) -> bytes:
    data = job.panel if isinstance(job, PanelInput) else job.given
    return pack(
        {
            "kind": job.kind,
            "settings": job.settings.model_dump(mode="json"),
            "warnings": [notice.as_json() for notice in job.warnings],
            "sha256": job.sha256,
            **{field.name: getattr(data, field.name) for field in fields(data)},
            "hierarchy": dump_hierarchy(data.hierarchy),
        }
    )


def load_input(blob: bytes) -> JobInput:
    stored = unpack(blob)
    kind, settings, sha256 = stored.pop("kind"), stored.pop("settings"), stored.pop("sha256")
    warnings = tuple(Notice.from_json(notice) for notice in stored.pop("warnings"))
    stored["hierarchy"] = load_hierarchy(stored["hierarchy"])
    if kind == "reconciliation":
        given = GivenForecasts(**stored)
        return ReconciliationInput(ReconciliationSettings(**settings), given, warnings, sha256)
    stored["timeline"] = Timeline(**stored["timeline"])
    return PanelInput(PANEL_SETTINGS[kind](**settings), Panel(**stored), warnings, sha256)
