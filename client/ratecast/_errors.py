"""Refusals, by the service or by the client itself."""

from collections.abc import Iterable
from typing import Any

from ratecast._names import Json as Json
from ratecast._names import Wording, in_python, in_words

# One cause often has many places, and they would push the first off the screen.
_MOST_FAULTS = 4


class RatecastError(Exception):
    """A refusal or a failed job. Branch on `code`. Printed, it names the keywords to use.

    `detail` is in the API's words. For bad input, `errors` has the places, each a `pointer` into
    the request and a `detail`.
    """

    def __init__(
        self, code: str, detail: str, errors: Iterable[Json] = (), message: Json | None = None
    ) -> None:
        self.code, self.detail, self.errors = code, detail, list(errors)
        self._message = message
        super().__init__(code, detail)

    def __str__(self) -> str:
        return "\n".join(sentences(self, in_python))


def own_error(code: str, template: str, /, **values: Any) -> RatecastError:
    """What `template` has in backticks is a keyword. Its `values` stay as they are."""
    pieces = (piece.format_map(values) for piece in template.split("`"))
    parts = [
        {"text": f"`{piece}`", "keyword": piece} if at % 2 else {"text": piece}
        for at, piece in enumerate(pieces)
    ]
    detail = "".join(part["text"] for part in parts)
    return RatecastError(code, detail, message={"problem": parts, "remedy": []})


def bad_keyword(template: str, /, **values: Any) -> RatecastError:
    return own_error("bad_flag", template, **values)


def refusal(problem: Json) -> RatecastError:
    if problem["code"] == "unauthorized":
        detail = "The service needs a valid API key. Give it in RATECAST_KEY, or with `key`."
        return own_error("unauthorized", detail)
    code, detail, errors = problem["code"], problem["detail"], problem["errors"]
    return RatecastError(code, detail, errors, problem.get("message"))


def sentences(error: RatecastError, wording: Wording) -> list[str]:
    """The cause and its first few places, each once."""
    said = error.errors
    if not any(fault["detail"] in error.detail for fault in said):
        said = [{"detail": error.detail, "message": error._message}, *said]
    lines = [in_words(one, wording) for one in said[:_MOST_FAULTS]]
    return [*lines, f"And at least {more} more."] if (more := len(said) - len(lines)) else lines
