"""Errors on the wire, as RFC 9457 problem details."""

from typing import Self

from pydantic import BaseModel, Field

from core.errors import InputError, RatecastError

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


class ProblemFault(BaseModel):
    pointer: str = Field(description="A JSON pointer into the request, or the name of a parameter.")
    detail: str = Field(description="What is wrong there, and the remedy.")


class Problem(BaseModel):
    type: str
    title: str
    status: int
    code: str = Field(description="Stable: branch on this, and show `detail` to people.")
    detail: str
    errors: list[ProblemFault] = Field(description="For bad input, up to 20 places.")

    @classmethod
    def of(cls, error: RatecastError, status: int) -> Self:
        faults = error.faults if isinstance(error, InputError) else ()
        return cls(
            type="about:blank",
            title=TITLES.get(status, "Error"),
            status=status,
            code=error.code,
            detail=_encodable(error.detail),
            errors=[
                ProblemFault(pointer=_encodable(fault.pointer), detail=_encodable(fault.detail))
                for fault in faults
            ],
        )


def internal_error() -> RatecastError:
    return RatecastError(
        "internal_error",
        "The service met a fault of its own. Its log has more, under this answer's X-Request-ID.",
    )


def _encodable(text: str) -> str:
    """Messages quote the input, where a lone surrogate can stand, and UTF-8 has no form for it."""
    return text.encode(errors="backslashreplace").decode()
