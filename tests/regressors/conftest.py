import pytest

from tests.browser import browser, complaints, page
from tests.service.report.reports import opened

__all__ = ["browser", "complaints", "opened", "page"]


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
