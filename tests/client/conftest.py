import pandas as pd
import pytest

import ratecast
from service.example import EXAMPLE_FILE


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def client(service):
    return ratecast.Client(service.url)


@pytest.fixture
def deaths():
    return pd.read_csv(EXAMPLE_FILE)
