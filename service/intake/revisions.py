"""From the request of a revision to its input: two jobs, and the forecasts between them."""

import base64
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from hashlib import sha256

from core.errors import InputError, refused
from core.messages import prefaced, worded
from core.study import resolve
from core.study.between import Run, check_comparable, runs_between
from core.study.draft import Draft
from core.tables.table import Json
from schemas.archives import Archive
from schemas.inputs import PanelInput, dump_input
from schemas.packing import unpack
from schemas.requests import ForecastSettings, JobSettings
from schemas.requests.indicators import IndicatorSpec
from schemas.requests.reading import ReadingSettings
from schemas.revisions import SIDES, Compared, RevisionInput, RevisionRequest, RevisionSettings
from service.intake.archives import of_forecast, read_archive
from service.intake.faults import validated
from service.intake.readers.source import Source
from service.intake.submission import Submission
from service.wording import meaning_of, title_of, unit_of
from worker import stages

_FIELDS = ForecastSettings.model_fields
# The data were read already, and only the points of the main result are compared.
_UNUSED = {*ReadingSettings.model_fields, *JobSettings.model_fields, "scenarios"} - {"columns"}
_OF_THE_PANEL = ("age", "age_starts")
_OPEN = [name for name, field in _FIELDS.items() if field.default is None and name not in _UNUSED]


def read_revision(kind: str, submission: Submission) -> RevisionInput:
    request = validated(RevisionRequest, _own_fields(submission.body))
    _check_sides(request, submission.uploads)
    submission.need({it: job for it in SIDES if (job := getattr(request, it)) is not None})
    archives, jobs, settled = {}, {}, {}
    for side in SIDES:
        with _about(side, _ways(side, request, submission.uploads)[0]):
            archives[side] = _archive(side, request, submission)
            jobs[side] = PanelInput.of(unpack(archives[side].input), ForecastSettings)
            settled[side] = _settled(_as_read(jobs[side]))
    earlier, later = settled.values()
    check_comparable(earlier, later)
    # By their stored form, so that a forecast which several causes share is run once.
    name_of: dict[bytes, str] = {}
    run_of = {
        cause: name_of.setdefault(_with_few_paths(run), cause)
        for cause, run in runs_between(earlier, later, _settled, _OPEN).items()
    }
    about = {side: _described(archives[side], jobs[side]) for side in SIDES}
    compared = Compared(
        {side: archive.dump() for side, archive in archives.items()},
        {name: blob for blob, name in name_of.items()},
        run_of,
        {**about, "units": list(_units({**later.settings}))},
    )
    settings = RevisionSettings(**request.model_dump(include=set(RevisionSettings.model_fields)))
    digest = sha256("".join(it.sha256 for it in jobs.values()).encode()).hexdigest()
    job = RevisionInput(kind, settings, (), digest, compared)
    stages.check(job, submission.limits)
    return job


def _own_fields(body: Json) -> Json:
    """Every kind of job takes the default value of another kind's field."""
    usual = ForecastSettings.model_construct().model_dump(mode="json")
    return {
        name: value
        for name, value in body.items()
        if name in RevisionRequest.model_fields or name not in usual or value != usual[name]
    }


def _ways(side: str, request: RevisionRequest, uploads: Mapping[str, bytes]) -> list[str]:
    fields = [name for name in (side, f"{side}_archive") if getattr(request, name) is not None]
    return fields + [part for part in uploads if part == f"{side}_file"]


def _check_sides(request: RevisionRequest, uploads: Mapping[str, bytes]) -> None:
    for side in SIDES:
        if not (ways := _ways(side, request, uploads)):
            raise refused(f"/{side}", "invalid_request.side_missing", side=side)
        if ways[1:]:
            raise refused(f"/{side}", "invalid_request.side_twice", side=side, ways=", ".join(ways))


@contextmanager
def _about(side: str, field: str) -> Iterator[None]:
    """A fault inside a job is no place in this request."""
    try:
        yield
    except InputError as error:
        message = prefaced(worded("phrase.about_side", side=side), error.message)
        raise refused(f"/{field}", message) from None


def _archive(side: str, request: RevisionRequest, submission: Submission) -> Archive:
    [field], limits = _ways(side, request, submission.uploads), submission.limits
    if field == side:
        return of_forecast(submission.jobs[getattr(request, side)], limits)
    if (content := submission.uploads.get(field)) is None:
        try:
            content = base64.b64decode(getattr(request, field))
        except ValueError:
            raise refused("", "bad_archive.damaged") from None
    return read_archive(Source(field, content, limits, []))


def _as_read(job: PanelInput) -> Run:
    """With the settings of a request for its panel, to which nothing may be done twice."""
    hierarchy, asked = job.panel.hierarchy, job.fields["hierarchy"]
    settings = {name: value for name, value in job.fields.items() if name not in _UNUSED}
    settings["hierarchy"] = {name: asked[name] for name in _OF_THE_PANEL} | {
        "dimensions": [list(columns) for columns in hierarchy.dimensions],
        "shared_exposure": list(hierarchy.shared_exposure),
    }
    regressors = job.panel.regressors and replace(job.panel.regressors, scenarios={})
    return Run(replace(job.panel, scenario_exposure={}, regressors=regressors), settings)


def _settled(run: Run) -> Run:
    panel = replace(run.panel, hierarchy=replace(run.panel.hierarchy, ages=None))
    fields = validated(ForecastSettings, deepcopy(run.settings)).model_dump(mode="json")
    resolve(draft := Draft(panel, fields))
    return Run(draft.panel, validated(ForecastSettings, draft.settings).model_dump(mode="json"))


def _with_few_paths(run: Run) -> bytes:
    """Intervals move no point, and are most of the work. Some settings need paths, though."""
    intervals = {"method": "joint", "paths": 10, "calibrate": False}
    settings = validated(ForecastSettings, {**run.settings, "intervals": intervals})
    return dump_input(PanelInput("forecast", settings, (), "", run.panel))


def _described(archive: Archive, job: PanelInput) -> Json:
    timeline = job.panel.timeline
    return {
        "id": archive.job,
        "title": title_of("forecast", job.fields),
        "version": unpack(archive.result)["provenance"]["version"],
        "first_period": timeline.label(0),
        "last_period": timeline.label(timeline.length - 1),
        "filter": job.fields["filter"],
    }


def _units(settings: Json) -> Iterator[Json]:
    events = IndicatorSpec(kind="events").model_dump(mode="json")
    yield {"of": "forecast", "name": "point", "text": unit_of(settings)}
    yield {"of": "forecast", "name": "events", "text": meaning_of(events, settings)}
    for asked in settings["indicators"]:
        yield {"of": "indicator", "name": asked["name"], "text": meaning_of(asked, settings)}
