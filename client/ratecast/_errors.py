"""Refusals, by the service or by the client itself."""

from collections.abc import Iterable
from typing import Any

Json = dict[str, Any]

# One cause often has many places, and they would push the first off the screen.
_MOST_FAULTS = 4


class RatecastError(Exception):
    """A refusal or a failed job. Branch on `code`, and show `detail` to people.

    For bad input, `errors` has the places, each a `pointer` into the request and a `detail`.
    """

    def __init__(self, code: str, detail: str, errors: Iterable[dict[str, str]] = ()) -> None:
        self.code, self.detail, self.errors = code, detail, list(errors)
        super().__init__(code, detail)

    def __str__(self) -> str:
        return "\n".join(sentences(self))


class KeywordError(RatecastError):
    """Its detail names a keyword in backticks, for which the command line shows the flag."""


def bad_keyword(detail: str) -> RatecastError:
    return KeywordError("bad_flag", detail)


def refusal(problem: Json) -> RatecastError:
    if problem["code"] == "unauthorized":
        detail = "The service needs a valid API key. Give it in RATECAST_KEY, or with `key`."
        return KeywordError("unauthorized", detail)
    return RatecastError(problem["code"], problem["detail"], problem["errors"])


def sentences(error: RatecastError) -> list[str]:
    """The cause and its first few places, each once."""
    details = [fault["detail"] for fault in error.errors] or [error.detail]
    if not any(detail in error.detail for detail in details):
        details.insert(0, error.detail)
    if more := len(details[_MOST_FAULTS:]):
        return [*details[:_MOST_FAULTS], f"And at least {more} more."]
    return details
