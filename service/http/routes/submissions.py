"""The routes that take a request: one for each kind of job, and one that only reads it."""

from dataclasses import dataclass
from itertools import chain
from typing import Annotated

import orjson
from fastapi import Depends, Header, Request, Response
from pydantic import Field, create_model
from starlette.concurrency import run_in_threadpool

from core.errors import RatecastError
from core.messages import prefaced, worded
from schemas.archives import Archive, JobsNeeded
from schemas.jobs import Job, Status
from schemas.kinds import KINDS, JobKind
from schemas.responses import Shape
from schemas.results import load_result, result_json
from schemas.validation import Validation
from service.callbacks.message import allowed_url
from service.http.access import Owner
from service.http.errors import problems
from service.http.openapi import VALIDATIONS
from service.http.routes import Router
from service.http.routes.jobs import job_response
from service.http.routes.narrowing import refuse_narrowing
from service.http.runtime import Running
from service.http.transfers.receiving import JSON, MULTIPART, Body, received
from service.http.transfers.streaming import streamed
from service.http.waiting import MAX_WAIT_SECONDS, preferred_wait
from worker.store import blobs
from worker.store.jobs import NewJob

router = Router(tags=["submit"], responses=problems(400, 401, 403, 413, 415, 422, 503))

_PREFER = f"`wait=N`: answer 200, with the result, if the job ends within N ≤ {MAX_WAIT_SECONDS} s."
_IDEMPOTENCY = "Sent again with the same request, it returns the first job and makes no other."


@dataclass
class Submitting:
    """One submission on its way: admitted, read, checked, stored, and perhaps awaited."""

    request: Request
    runtime: Running
    owner: Owner
    prefer: Annotated[
        str | None, Header(alias="Prefer", description=_PREFER, examples=["wait=60"])
    ] = None
    idempotency_key: Annotated[
        str | None,
        Header(alias="Idempotency-Key", pattern=r"^[ -~]{1,255}$", description=_IDEMPOTENCY),
    ] = None

    async def answer(self, kind: str, *media_types: str) -> Response:
        refuse_narrowing(self.request)
        job = await self._store(kind, media_types)
        self.request.state.job_id = job.id
        location = {"Location": job.links.self}
        if seconds := preferred_wait(",".join(self.request.headers.getlist("prefer"))):
            await self.runtime.waiting.until_ended(job.id, seconds)
            return await run_in_threadpool(self._after_wait, job, location)
        return job_response(job, 202, location)

    async def _store(self, kind: str, media_types: tuple[str, ...]) -> Job:
        runtime, key = self.runtime, self.idempotency_key
        earlier = await run_in_threadpool(runtime.store.admit, self.owner, key)
        async with received(self.request, runtime.settings, *media_types) as body:
            if earlier is not None:
                return earlier.repeated_by(await runtime.checkers.fingerprint(body, kind))
            submission = await self._checked(body, kind)
        if submission.callback_url is not None:
            allowed_url(submission.callback_url, runtime.settings)
        job = await run_in_threadpool(runtime.store.submit, self.owner, submission, key)
        runtime.jobs.wakeups.send()
        return job

    async def _checked(self, body: Body, kind: str) -> NewJob:
        """Only a checker reads the body, and only this process the jobs that the body may name."""
        jobs: dict[str, Archive] = {}
        while True:
            answer = await self.runtime.checkers.submission(
                body, kind, jobs, fingerprinted=bool(self.idempotency_key)
            )
            if not isinstance(answer, JobsNeeded):
                return answer
            for field, job_id in answer.ids.items():
                jobs[job_id] = await run_in_threadpool(self._archive, field, job_id)

    def _archive(self, field: str, job_id: str) -> Archive:
        store = self.runtime.store
        try:
            return store.archive(store.succeeded(self.owner, job_id))
        except RatecastError as error:
            if not error.code.startswith("job_"):
                raise
            lead = worded("phrase.about_side", side=field)
            raise RatecastError(prefaced(lead, error.message)) from None

    def _after_wait(self, stored: Job, location: dict[str, str]) -> Response:
        try:
            job = self.runtime.store.get(self.owner, stored.id)
            if job.status is not Status.SUCCEEDED:
                return job_response(job, 200 if job.status.ended else 202, location)
            result = result_json(load_result(self.runtime.store.read(job, blobs.RESULT)))
        except RatecastError:
            # The job was stored. An error now would have the caller submit it again.
            return job_response(stored, 202, location)
        opening = job.model_dump_json().encode().removesuffix(b"}") + b',"result":'
        return streamed(chain([opening], result, [b"}"]), JSON, location)


def _add_route(name: str, kind: JobKind) -> None:
    async def submit(submitting: Annotated[Submitting, Depends()]) -> Response:
        return await submitting.answer(name, *((JSON, MULTIPART) if kind.files else (JSON,)))

    ended = create_model(
        f"Ended{name.title()}Job",
        __base__=(Job, Shape),
        result=(kind.response, Field(default=None, description="Present if the job succeeded.")),
    )
    location = {"Location": {"description": "The job.", "schema": {"type": "string"}}}
    router.post(
        kind.route,
        name=kind.operation or name,
        description=kind.summary,
        status_code=202,
        responses={
            200: {"model": ended, "description": "Ended within the wait.", "headers": location},
            202: {"model": Job, "description": "Checked and stored.", "headers": location},
            **problems(*kind.refusals, 429),
        },
    )(submit)


for registered in KINDS.items():
    _add_route(*registered)


@router.post(VALIDATIONS, response_model=Validation)
async def validate(request: Request, runtime: Running, _owner: Owner) -> Response:
    """Say how a forecast request would be read, without a job. Given only a file, suggest one."""
    async with received(request, runtime.settings, JSON, MULTIPART) as body:
        answer = await runtime.checkers.validation(body)
    # Checkers know the limits, but no other setting.
    if (url := (orjson.loads(answer)["settings"] or {}).get("callback_url")) is not None:
        allowed_url(url, runtime.settings)
    return Response(answer, media_type=JSON)
