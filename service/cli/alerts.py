"""What `--fail-on-alert` tells a scheduler."""

from ratecast._errors import Json

_ALERT, _NOT_ASSESSED = 3, 4


def exit_status(result: Json) -> int:
    """Of the last period. A server of release 1.1 assesses none."""
    if "alerts" not in result:
        return _NOT_ASSESSED
    last, methods = result["periods"][-1], result["settings"]["methods"]
    # The method that is printed.
    method = next((it for it in methods if it != "base"), "base")
    if any((it["period"], it["method"]) == (last, method) for it in result["alerts"]):
        return _ALERT
    return _NOT_ASSESSED if any(it["period"] == last for it in result["not_assessed"]) else 0
