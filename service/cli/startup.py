"""What a service or a worker host does first."""

from typing import Any

from pydantic import ValidationError

from core.errors import RatecastError
from core.messages import worded
from worker.logs import configure_logs, log
from worker.processes.children import prepare_children
from worker.settings import PREFIX, Settings, unknown_variables

_CLIENT_VARIABLES = ("RATECAST_SERVER", "RATECAST_KEY")
_SHORT_KEY = 16
_CUT = "A shell or Compose cuts a value at $, unless it stands in single quotes."


def read_settings(**overrides: Any) -> Settings:
    """The settings in the environment, with the logs set up for them."""
    try:
        settings = Settings(**overrides)
    except ValidationError as error:
        faults = [
            f"{PREFIX}{str(found['loc'][0]).upper()}: {found['msg'].removeprefix('Value error, ')}."
            for found in error.errors()
        ]
        raise RatecastError(worded("bad_setting.variables", lines="\n".join(faults))) from None
    configure_logs(settings.log_level)
    for name in unknown_variables():
        if name not in _CLIENT_VARIABLES:
            log.warning("not a setting", variable=name)
    for name, key in settings.api_keys.items():
        if len(key) < _SHORT_KEY:
            log.warning("short API key", name=name, characters=len(key), advice=_CUT)
    return settings


def prepare_service(*for_workers: str) -> None:
    """Import once what the API and its children share. `for_workers` load in the background."""
    prepare_children(
        *for_workers,
        "service.intake.preloaded",
        shared=(
            "worker.processes.lean_numpy",
            "service.intake.checker",
            "worker.processes.runner",
            "worker.processes.pool",
        ),
    )
