"""Every setting. Each is read from the variable `RATECAST_<NAME>`."""

import base64
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from core.messages import worded
from schemas.limits import Limits
from worker.cores import usable_cores

PREFIX = "RATECAST_"

_API_KEY = re.compile(r"([\w.@-]{1,64}):([!-~]+)", re.ASCII)
_CALLBACK_HOST = re.compile(r"([\w.-]+|\[[0-9a-f:.]+\])(:[1-9]\d{0,4})?", re.ASCII)


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "ratecast"


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    data_dir: Path = Field(
        default_factory=_default_data_dir,
        description="The folder of the SQLite database: by default `ratecast` in `XDG_DATA_HOME`,"
        " or in `~/.local/share`.",
    )
    database_url: SecretStr | None = Field(
        default=None, description="`postgresql://user:password@host/name`, in place of SQLite."
    )
    broker_url: SecretStr | None = Field(
        default=None,
        description="`redis://:password@host:6379/0`. Give each deployment its own Redis database.",
    )
    broker_ca: str | None = Field(
        default=None,
        description="For `rediss://`: `system`, or a PEM file of authorities to trust besides the"
        " system's.",
    )
    workers: NonNegativeInt = Field(
        default_factory=usable_cores,
        description="Processes that compute. By default, one for each core or a container's quota.",
    )
    checkers: int = Field(
        default=2,
        ge=2,
        description="Processes that check requests. One is kept for bodies of up to 1 MiB.",
    )

    api_keys: Annotated[dict[str, SecretStr], NoDecode] = Field(
        default={}, description="`name:key,name:key`"
    )
    allow_no_keys: bool = Field(default=False, description="Listen beyond loopback without keys.")
    allowed_hosts: Annotated[list[str], NoDecode] = Field(
        default=[],
        description="Without keys, further host names to answer to, separated by commas.",
    )
    callback_hosts: Annotated[list[str], NoDecode] = Field(
        default=[],
        description="Where callbacks may go: `host` or `host:port`, separated by commas.",
    )
    callback_secret: SecretStr | None = Field(
        default=None,
        description="What signs them: `whsec_` and at least 24 random bytes in base64. "
        "Two, with a comma, both sign.",
    )

    lease_seconds: float = Field(
        default=30, ge=1, le=3600, description="How long a silent worker keeps its shard."
    )
    max_attempts: PositiveInt = Field(
        default=5, description="Tries at one shard before its job fails."
    )
    drain_seconds: float = Field(
        default=25,
        ge=0,
        le=86_400,
        description="After SIGTERM, the time for running shards and requests.",
    )
    retention_days: float = Field(
        default=30,
        gt=0,
        le=365_000,
        description="How long a job is kept after it ends, unless it says `keep`. A change "
        "applies to new jobs.",
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="`debug`, `info`, `warning` or `error`."
    )

    max_open_jobs: PositiveInt = Field(
        default=1000, description="Queued and running jobs of one key. One more gets a 429."
    )
    max_check_seconds: float = Field(
        default=600, gt=0, le=86_400, description="The time to check one request."
    )
    max_run_seconds: PositiveFloat = Field(
        default=12 * 3600,
        description="A job's worker time, summed over its shards, after which it fails. Waiting "
        "is not counted.",
    )

    @field_validator("api_keys", mode="before")
    @classmethod
    def _parse_keys(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        keys: dict[str, str] = {}
        for position, entry in enumerate(given.split(","), start=1):
            match = _API_KEY.fullmatch(entry.strip())
            if match is None:
                raise ValueError(worded("phrase.key_misspelt", position=position))
            name, key = match.groups()
            if name in keys or key in keys.values():
                raise ValueError(worded("phrase.key_repeated", position=position))
            keys[name] = key
        return keys

    @field_validator("allowed_hosts", "callback_hosts", mode="before")
    @classmethod
    def _parse_hosts(cls, given: Any) -> Any:
        return given.lower().replace(",", " ").split() if isinstance(given, str) else given

    @field_validator("callback_hosts")
    @classmethod
    def _plain_hosts(cls, hosts: list[str]) -> list[str]:
        if not all(map(_CALLBACK_HOST.fullmatch, hosts)):
            raise ValueError(worded("phrase.hosts_not_plain"))
        return hosts

    @field_validator("callback_secret")
    @classmethod
    def _usable_secret(cls, secret: SecretStr | None, known: ValidationInfo) -> SecretStr | None:
        shortest = min(map(len, _signing_keys(secret)), default=0)
        if (secret or known.data.get("callback_hosts")) and shortest < 24:
            raise ValueError(worded("phrase.weak_secret"))
        return secret

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        return given.lower() if isinstance(given, str) else given

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        return _with_scheme(url, "postgresql://", "postgres://", "postgresql+psycopg://", "sqlite:")

    @field_validator("broker_url")
    @classmethod
    def _known_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url and re.match(r"[\w+-]*(sentinel|cluster)[\w+-]*://", url.get_secret_value()):
            raise ValueError(worded("phrase.one_redis_only"))
        return _with_scheme(url, "redis://", "rediss://")

    @property
    def callback_keys(self) -> list[bytes]:
        return _signing_keys(self.callback_secret)

    @property
    def limits(self) -> Limits:
        """The limits on a request, without the secrets beside them."""
        return Limits(**self.model_dump(include=set(Limits.model_fields)))


def _signing_keys(secrets: SecretStr | None) -> list[bytes]:
    """There are two while a secret is being changed."""
    texts = secrets.get_secret_value().replace(",", " ").split() if secrets else []
    return [_signing_key(text.removeprefix("whsec_")) for text in texts]


def _signing_key(text: str) -> bytes:
    """Empty unless the text is base64."""
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        return b""


def _with_scheme(url: SecretStr | None, *schemes: str) -> SecretStr | None:
    if url is not None and not url.get_secret_value().startswith(schemes):
        raise ValueError(worded("phrase.unknown_scheme", schemes=", ".join(schemes)))
    return url


def unknown_variables() -> list[str]:
    """`RATECAST_*` variables that set nothing, which are most likely misspelt."""
    known = {PREFIX + name.upper() for name in Settings.model_fields}
    return sorted(n for n in os.environ if n.upper().startswith(PREFIX) and n.upper() not in known)
