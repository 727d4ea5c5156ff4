"""What a checker process does with a body. Parsing holds the GIL, so the API never does it."""

import contextlib
from collections.abc import Callable, Mapping
from functools import cache
from multiprocessing.connection import Connection
from typing import Any

import orjson
from structlog.contextvars import bound_contextvars

from core.errors import RatecastError
from schemas.archives import Archive, JobsNeeded
from schemas.inputs import PanelInput, dump_input
from schemas.kinds import KINDS
from schemas.limits import Limits
from schemas.problems import internal_error
from schemas.projections import ProjectionInput
from service.example import example_request
from service.intake import preparation
from service.intake.multipart import Parts, split
from worker.logs import configure_logs, log
from worker.store.jobs import NewJob


def submission(
    parts: Parts, limits: Limits, kind: str, fingerprinted: bool, jobs: Mapping[str, Archive]
) -> NewJob:
    job = preparation.prepare(kind, parts.request, parts.uploads, limits, jobs)
    digest = parts.fingerprint(kind) if fingerprinted else None
    return NewJob(
        job.kind,
        job.settings.label,
        dump_input(job),
        digest,
        keep=job.settings.keep,
        has_indicators=isinstance(job, PanelInput | ProjectionInput)
        and bool(job.settings.indicators),
        callback_url=job.settings.callback_url,
    )


def fingerprint(parts: Parts, _limits: Limits, kind: str) -> str:
    return parts.fingerprint(kind)


def validation(parts: Parts, limits: Limits) -> str:
    return preparation.validate(parts.request, parts.uploads, limits).model_dump_json()


_CHECKS: dict[str, Callable[..., Any]] = {
    check.__name__: check for check in (submission, fingerprint, validation)
}


@cache
def warm_once() -> None:
    """Check an example, so that no request waits for schemas and kernels."""
    example = orjson.dumps(example_request("forecast"))
    _answer("submission", ("forecast", False, {}), example, None, Limits())


def answer_checks(parent: Connection, limits: Limits, log_level: str) -> None:
    """Answer one check after another, each with its value or its error."""
    configure_logs(log_level)
    warm_once()
    with contextlib.suppress(EOFError, OSError):
        while True:
            check, arguments, boundary, log_context = parent.recv()
            body = b"".join(iter(parent.recv_bytes, b""))
            with bound_contextvars(**log_context):
                parent.send(_answer(check, arguments, body, boundary, limits))


def _answer(
    check: str, arguments: tuple[Any, ...], body: bytes, boundary: bytes | None, limits: Limits
) -> Any:
    # A validation takes the files of a forecast.
    files = KINDS[arguments[0] if arguments else "forecast"].files
    try:
        return _CHECKS[check](split(body, boundary, files), limits, *arguments)
    except (RatecastError, JobsNeeded) as error:
        return error
    except MemoryError:
        raise
    except Exception:
        log.exception("check raised")
        return internal_error()
