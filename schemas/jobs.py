"""Jobs and the service's health, as the API shows them."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from schemas.kinds import KINDS
from schemas.problems import Problem
from schemas.requests.fields import one_of


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def ended(self) -> bool:
        return self not in OPEN


OPEN = (Status.QUEUED, Status.RUNNING)


class JobLinks(BaseModel):
    self: str
    result: str
    paths: str
    report: str
    input: str
    archive: str


class Callback(BaseModel):
    url: str
    status: Literal["pending", "delivered", "failed"]
    attempts: int = Field(description="Those that have ended.")
    last_error: str | None = Field(description="Why the last attempt failed.")
    next_attempt_at: datetime | None


class Job(BaseModel, frozen=True):
    id: str
    kind: Annotated[str, one_of(KINDS)]
    status: Status
    progress: float = Field(ge=0, le=1, description="The share of the estimated work that is done.")
    label: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None = Field(
        description="When the job is erased; set once it ends, unless it is kept."
    )
    error: Problem | None = Field(description="Why the job failed.")
    links: JobLinks
    submitted_by: str | None = Field(default=None, description="The name of the API key.")
    keep: bool = False
    has_indicators: bool = False
    callback: Callback | None = Field(default=None, description="If there is a `callback_url`.")


class JobPage(BaseModel):
    jobs: list[Job]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class Health(BaseModel):
    status: Literal["ok"]


class Readiness(Health):
    database: Literal["ok"]
    broker: Literal["ok", "none"]
    workers: int = Field(description="Live worker processes that run this service's version.")
