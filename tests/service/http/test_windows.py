"""What Windows does differently, as far as another system can show it."""

import asyncio
import mimetypes
from contextlib import ExitStack, suppress
from pathlib import Path
from unittest.mock import Mock

import pytest
from starlette.requests import ClientDisconnect
from starlette.testclient import TestClient

from service.http.app import create_app
from service.http.transfers.rendering import Download


def test_the_docs_script_is_javascript_whatever_the_system_says(monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    assert mimetypes.guess_type("a.js")[0] == "text/plain"
    with TestClient(create_app(Mock())) as client:
        script = client.get("/static-offline-docs/swagger-ui-bundle.js")
        assert script.url.path in client.get("/docs").text
    assert script.headers["Content-Type"].startswith("text/javascript")


@pytest.mark.parametrize("hangs_up", [False, True])
def test_an_export_is_closed_and_then_deleted(tmp_path, monkeypatch, hangs_up):
    path, opened, sent, closed_first = tmp_path / "result", [], [], []
    path.write_bytes(bytes(2**20))
    monkeypatch.setattr(Path, "open", lambda *given: opened.append(open(*given)) or opened[0])  # noqa: PTH123, SIM115
    cleanup = ExitStack()
    cleanup.callback(lambda: closed_first.append(opened[0].closed))

    async def send(message):
        if hangs_up and sent:
            raise OSError
        sent.append(message.get("body", b""))

    download = Download(path, "text/csv", {}, cleanup)
    with suppress(ClientDisconnect):
        asyncio.run(download({"type": "http", "asgi": {"spec_version": "2.4"}}, None, send))
    assert closed_first == [True]
    assert len(b"".join(sent)) == (0 if hangs_up else 2**20)
