"""Errors on the wire, as RFC 9457 problem details."""

from typing import Annotated, Self

from pydantic import BaseModel, Field

from core.errors import InputError, RatecastError
from core.messages import encodable, worded

MEDIA_TYPE = "application/problem+json"

# Spelled out because Python's own phrases differ between its versions.
TITLES = {
    400: "Bad Request",
    401: "Unauthorized",
    403: "Forbidden",
    404: "Not Found",
    405: "Method Not Allowed",
    409: "Conflict",
    413: "Content Too Large",
    415: "Unsupported Media Type",
    422: "Unprocessable Content",
    429: "Too Many Requests",
    500: "Internal Server Error",
    503: "Service Unavailable",
}


def _absent(value: object) -> bool:
    return value is None


class MessagePart(BaseModel):
    text: str = Field(description="As `detail` has it.")
    name: str | None = Field(
        default=None, exclude_if=_absent, description="The field or the choice that it stands for."
    )
    value: str | None = Field(
        default=None, exclude_if=_absent, description="The JSON to give that field."
    )
    counted: bool | None = Field(
        default=None, exclude_if=_absent, description="True if it tells of a cell's events."
    )


class MessageParts(BaseModel):
    problem: list[MessagePart]
    remedy: list[MessagePart]


Parted = Annotated[
    MessageParts | None,
    Field(exclude_if=_absent, description="`detail` in parts, to word it in a client's own terms."),
]


class ProblemFault(BaseModel):
    pointer: str = Field(description="A JSON pointer into the request, or the name of a parameter.")
    detail: str = Field(description="What is wrong there, and the remedy.")
    message: Parted = None


class Problem(BaseModel):
    type: str
    title: str
    status: int
    code: str = Field(description="Stable: branch on this, and show `detail` to people.")
    detail: str
    errors: list[ProblemFault] = Field(description="For bad input, up to 20 places.")
    message: Parted = None

    @classmethod
    def of(cls, error: RatecastError, status: int) -> Self:
        faults = error.faults if isinstance(error, InputError) else ()
        return cls(
            type="about:blank",
            title=TITLES.get(status, "Error"),
            status=status,
            code=error.code,
            errors=[
                ProblemFault(pointer=encodable(it.pointer), **it.message.as_json()) for it in faults
            ],
            **error.message.as_json(),
        )


def internal_error() -> RatecastError:
    return RatecastError(worded("internal_error.fault"))
