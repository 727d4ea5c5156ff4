"""The job `revision`: its request, what is stored of it, and the shape of its result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from core.options import Method
from core.pipeline.forecast import Forecast, Forecasting
from core.pipeline.work import Together
from core.study.between import Run
from core.tables.forecasts import forecast_result
from core.tables.result import Result
from core.tables.revisions import revision_result
from schemas import responses
from schemas.archives import Archive, as_array
from schemas.inputs import JobInput, PanelInput
from schemas.packing import unpack
from schemas.requests import ForecastSettings, JobSettings
from schemas.requests.reading import ReadingSettings
from schemas.results import load_result

SIDES = ("earlier", "later")

JobId = Annotated[str, Field(max_length=200)]


class RevisionSettings(JobSettings):
    earlier: JobId | None = Field(default=None, description="The id of a finished forecast.")
    later: JobId | None = Field(default=None, description="The id of the one to compare with it.")


class RevisionRequest(RevisionSettings):
    earlier_archive: str | None = Field(
        default=None, description="In place of `earlier`: its archive, in base 64."
    )
    later_archive: str | None = Field(default=None, description="The same, for `later`.")


@dataclass(frozen=True)
class Compared:
    """What a revision keeps, so that it needs neither of its two jobs any more."""

    archives: dict[str, bytes]
    """By side, with no more of each result than is compared."""
    forecasts: dict[str, bytes]
    """The inputs to run, each by the first cause that needs it."""
    run_of: dict[str, str]
    """For each cause, its name among `forecasts`. A cause that changes nothing adds no run."""
    about: dict[str, Any]
    """Members of the result that describe the two jobs."""


@dataclass(frozen=True)
class RevisionInput(JobInput):
    settings: RevisionSettings
    compared: Compared

    @cached_property
    def forecasts(self) -> dict[str, PanelInput]:
        return {name: _forecast(blob) for name, blob in self.compared.forecasts.items()}

    @property
    def data(self) -> dict[str, Any]:
        blobs = self.compared.archives | self.compared.forecasts
        arrays = {f"#{name}": as_array(blob) for name, blob in blobs.items()}
        return {"run_of": self.compared.run_of, "about": self.compared.about} | arrays

    @staticmethod
    def data_from(stored: dict[str, Any]) -> Compared:
        archives, forecasts = (
            {name: stored[f"#{name}"].tobytes() for name in dict.fromkeys(names)}
            for names in (SIDES, stored["run_of"].values())
        )
        return Compared(archives, forecasts, stored["run_of"], stored["about"])


def work(job: RevisionInput) -> Together:
    return Together({name: Forecasting(it.study) for name, it in job.forecasts.items()})


def result(job: RevisionInput, found: dict[str, Forecast]) -> Result:
    earlier, later = (Archive.load(job.compared.archives[side]) for side in SIDES)
    results = {name: forecast_result(found[name], it.fields) for name, it in job.forecasts.items()}
    run_of = job.compared.run_of
    revision = revision_result(
        (_run(_forecast(earlier.input)), _run(_forecast(later.input))),
        (load_result(earlier.result), load_result(later.result)),
        {cause: _run(job.forecasts[name]) for cause, name in run_of.items()},
        {cause: results[name] for cause, name in run_of.items()},
        reading=set(ReadingSettings.model_fields),
    )
    revision.about.update(job.compared.about)
    return revision


def _forecast(blob: bytes) -> PanelInput:
    return PanelInput.of(unpack(blob), ForecastSettings)


def _run(job: PanelInput) -> Run:
    """A job's name, and where its end is reported, say nothing of its forecast."""
    own = {name: it for name, it in job.fields.items() if name not in JobSettings.model_fields}
    return Run(job.panel, own)


Cause = Literal["release", "revised_data", "new_periods", "future_exposure", "settings"]


class Causes(responses.Shape):
    release: responses.Figures
    revised_data: responses.Figures
    new_periods: responses.Figures
    future_exposure: responses.Figures
    settings: responses.Figures


class NodeRevision(responses.Shape):
    of: Literal["forecast", "indicator"]
    name: str = Field(description="`point`, `events`, or the indicator's.")
    key: responses.Key
    level: str
    method: Method = Field(description="The later job's.")
    periods: list[str]
    earlier: responses.Figures
    later: responses.Figures
    causes: Causes = Field(description="They add up to `later - earlier`.")


class Change(responses.Shape):
    """A cell has a `key`, a `period` and numbers. A setting has its values as JSON text."""

    key: responses.Key | None = None
    level: str | None = None
    period: str | None
    cause: Cause
    name: str = Field(description="`events`, `exposure`, `future_exposure`, or a setting's.")
    earlier: float | None
    later: float | None
    earlier_setting: str | None
    later_setting: str | None


class ComparedJob(responses.Shape):
    id: str
    title: str
    version: str = Field(description="The release that ran it.")
    first_period: str
    last_period: str
    filter: dict[str, list[str]] = Field(default={}, description="The values that it kept.")


class Unit(responses.Shape):
    of: Literal["forecast", "indicator"]
    name: str
    text: str


class RevisionResult(responses.Result):
    kind: Literal["revision"]
    periods: list[str]
    earlier: ComparedJob
    later: ComparedJob
    units: list[Unit] = Field(description="What each figure is, in words.")
    changed_cells: dict[str, int] = Field(description="How many differ, by the cells' `name`.")
    revisions: list[NodeRevision]
    changes: list[Change]
