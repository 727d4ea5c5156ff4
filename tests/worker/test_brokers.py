"""Real Redis servers with TLS, with a password, and of kinds that are not supported."""

from contextlib import closing

import pytest
from pydantic import ValidationError
from structlog.testing import capture_logs

from core.errors import RatecastError
from tests.certificates import self_signed
from tests.servers import Redis, free_port, until
from worker.processes.broker import open_broker
from worker.processes.wakeups import BrokerUnavailableError
from worker.settings import Settings

pytestmark = pytest.mark.usefixtures("redis")  # which skips where it is not installed

NOT_CHECKED = "broker certificate not checked"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Two self-signed ones for 127.0.0.1."""
    folder = tmp_path_factory.mktemp("certificates")
    for name in ("ours", "other"):
        self_signed(folder, name)
    return folder


@pytest.fixture(scope="module")
def url(certificates):
    port, ours = str(free_port()), certificates / "ours"
    files = ["--tls-cert-file", ours, "--tls-key-file", f"{ours}.key"]
    with Redis("--save", "", "--tls-port", port, "--tls-auth-clients", "no", *files):
        yield f"rediss://127.0.0.1:{port}/0"


def warnings_of_a_working(url, authority, version):
    with capture_logs() as logs, closing(open_broker(url, authority, version)) as wakeups:
        assert wakeups.is_empty()
        wakeups.send()
        until(lambda: not wakeups.is_empty(), "the wake-up to arrive")
    return [record["event"] for record in logs]


def test_a_trusted_certificate_is_accepted_quietly(url, certificates, monkeypatch):
    ours = str(certificates / "ours")
    assert warnings_of_a_working(url, ours, "file") == []
    assert warnings_of_a_working(f"{url}?ssl_ca_certs={ours}", None, "url") == []
    monkeypatch.setenv("SSL_CERT_FILE", ours)
    assert warnings_of_a_working(url, "system", "system") == []


@pytest.mark.parametrize("query", ["", "?ssl_cert_reqs=none", "?ssl_cert_reqs=CERT_NONE"])
def test_unchecked_tls_still_works_with_a_warning(url, query):
    assert warnings_of_a_working(url + query, None, query) == [NOT_CHECKED]


def test_a_certificate_that_is_untrusted_or_for_another_host_is_refused(url, certificates):
    for address, authority in [
        (url, "system"),
        (url, str(certificates / "other")),
        (f"{url}?ssl_cert_reqs=none", "system"),
        (f"{url}?ssl_cert_reqs=required", None),
        (f"{url}?ssl_cert_reqs=misspelt", None),
        (url.replace("127.0.0.1", "localhost"), str(certificates / "ours")),
    ]:
        with (
            closing(open_broker(address, authority, "1")) as wakeups,
            pytest.raises(BrokerUnavailableError, match="certificate is not trusted"),
        ):
            wakeups.is_empty()


def test_an_authority_that_could_check_nothing_is_refused(url, redis, tmp_path):
    for address, authority in [(redis.url, "system"), (url, str(tmp_path / "missing"))]:
        with pytest.raises(RatecastError, match="RATECAST_BROKER_CA"):
            open_broker(address, authority, "1")


def test_a_wrong_password_is_named():
    with (
        Redis("--requirepass", "right") as server,
        closing(open_broker(server.url.replace("//", "//:wrong@"), None, "1")) as wakeups,
        pytest.raises(BrokerUnavailableError, match="password"),
    ):
        wakeups.is_empty()


@pytest.mark.parametrize("mode", ["cluster", "sentinel"])
def test_cluster_and_sentinel_are_refused_by_name(mode, tmp_path):
    (tmp_path / "sentinel.conf").touch()
    arguments = {
        "cluster": ["--cluster-enabled", "yes", "--cluster-port", str(free_port())],
        "sentinel": [tmp_path / "sentinel.conf", "--sentinel"],
    }
    with Redis(*arguments[mode]) as server:
        for address in (server.url, server.url.removesuffix("0") + "1"):
            with pytest.raises(RatecastError, match="Cluster and Sentinel are not supported"):
                open_broker(address, None, "1")
    with pytest.raises(ValidationError, match="not supported"):
        Settings(broker_url=f"redis+{mode}://127.0.0.1")
