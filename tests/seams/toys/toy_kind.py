"""A kind of job that is made of two forecasts: the one asked for, less that of a `rival` family."""

from dataclasses import replace
from typing import Literal

import numpy as np

from core.pipeline.forecast import Forecasting
from core.pipeline.work import Together
from core.tables.result import Result
from core.tables.table import Block, Column, Figures
from schemas import responses
from schemas.kinds import KINDS, JobKind
from schemas.requests import ForecastSettings


class ContrastSettings(ForecastSettings):
    rival: Literal["naive", "drift"]


class ContrastResult(responses.Result):
    kind: Literal["contrast"]
    contrasts: list[dict]


def work(job):
    own, options = job.study, job.study.options
    options = replace(options, model=replace(options.model, family=job.settings.rival))
    rival = replace(own, procedure=replace(own.procedure, options=options))
    return Together({"own": Forecasting(own), "rival": Forecasting(rival)})


def result(job, found):
    own, rival = found["own"], found["rival"]
    hierarchy, methods, periods = job.panel.hierarchy, job.settings.methods, own.ahead.labels
    events = [(it.values.point * it.exposure).mT for it in (own, rival)]
    entry = {
        "difference": Column(events[0] - events[1], "difference", rests_on=events),
        "undeclared": Column(events[0], "undeclared"),
    }
    block = Block(entry=entry, nodes=np.arange(hierarchy.size), periods=periods, methods=methods)
    return Result(
        tables={"contrasts": Figures([block], file="contrasts")},
        hierarchy=hierarchy,
        levels=[level.name for level in hierarchy.levels],
        methods=methods,
        about={"periods": periods},
    )


KINDS["contrast"] = JobKind(
    route="/v1/contrasts",
    summary="Set a forecast against a rival's.",
    example={"horizon": 3, "rival": "naive"},
    settings=ContrastSettings,
    work=work,
    result=result,
    tables=("contrasts",),
    response=ContrastResult,
)
