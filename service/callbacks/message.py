"""A callback's request: where it may go, and its signature as in Standard Webhooks 1.0.0."""

import base64
import hmac
import time

import httpx2
import orjson

from core.errors import refused
from schemas.jobs import Job
from worker.settings import Settings

_PORTS = {"http": 80, "https": 443}


def allowed_url(text: str, settings: Settings) -> httpx2.URL:
    """Parsed by the library that sends to it, so that the two cannot differ on the host."""
    try:
        url = httpx2.URL(text)
    except (httpx2.InvalidURL, ValueError):
        url = httpx2.URL()
    if url.scheme not in _PORTS or not url.raw_host or url.userinfo or (url.port or 0) > 65535:
        raise refused("/callback_url", "invalid_request.callback_url")
    host = url.raw_host.decode()
    host = f"[{host}]" if ":" in host else host
    port = _PORTS[url.scheme] if url.port is None else url.port
    if {host, f"{host}:{port}"}.isdisjoint(settings.callback_hosts):
        raise refused("/callback_url", "callback_not_allowed.host", host=host, port=port)
    return url


def signed_request(job: Job, url: httpx2.URL, keys: list[bytes]) -> httpx2.Request:
    """Every attempt has the same id and body, and its own time. Each key signs it."""
    shown = job.model_dump(mode="json", exclude={"callback"})
    body = orjson.dumps({"type": f"job.{job.status}", "timestamp": shown["finished_at"]} | shown)
    message_id, now = f"msg_{job.id}", str(int(time.time()))
    signatures = (hmac.digest(it, f"{message_id}.{now}.".encode() + body, "sha256") for it in keys)
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "ratecast",
        "webhook-id": message_id,
        "webhook-timestamp": now,
        "webhook-signature": " ".join(f"v1,{base64.b64encode(it).decode()}" for it in signatures),
    }
    return httpx2.Request("POST", url, headers=headers, content=body)
