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

    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    broker_ca: str | None = None
    workers: NonNegativeInt = Field(default_factory=usable_cores)
    # One is always kept free of large bodies.
    checkers: int = Field(default=2, ge=2)

    api_keys: Annotated[dict[str, SecretStr], NoDecode] = {}
    allow_no_keys: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []
    callback_hosts: Annotated[list[str], NoDecode] = []
    callback_secret: SecretStr | None = None

    lease_seconds: float = Field(default=30, ge=1, le=3600)
    max_attempts: PositiveInt = 5
    drain_seconds: float = Field(default=25, ge=0, le=86_400)
    retention_days: float = Field(default=30, gt=0, le=365_000)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    max_open_jobs: PositiveInt = 1000
    max_check_seconds: float = Field(default=600, gt=0, le=86_400)
    # Worker time summed over a job's shards, so that waiting in the queue never counts.
    max_run_seconds: PositiveFloat = 12 * 3600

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
