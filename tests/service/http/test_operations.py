import re
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from service.http.errors import STATUSES
from tests.servers import until
from tests.service.http.conftest import REQUEST, problem
from worker.settings import Settings

MANUAL = Path(__file__).parents[3] / "docs"


def metric(service, name, **labels):
    families = text_string_to_metric_families(service.client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def test_readiness_needs_a_live_worker(service, idle):
    until(lambda: service.client.get("/readyz").json().get("workers") == 2, "both workers")
    assert idle.client.get("/healthz").json() == {"status": "ok"}
    problem(idle.client.get("/readyz"), 503, "no_workers")


def test_metrics_follow_requests_the_queue_and_ended_jobs(idle, client):
    cancelled = {"kind": "forecast", "status": "cancelled"}

    def readings():
        return [
            metric(idle, "ratecast_http_requests_total", route="/v1/forecasts", status="202"),
            metric(idle, "ratecast_queue_depth"),
            metric(idle, "ratecast_open_jobs", status="queued"),
            metric(idle, "ratecast_job_seconds_count", **cancelled),
            metric(idle, "ratecast_job_seconds_bucket", **cancelled, le="600.0"),
        ]

    before = readings()
    jobs = [client.post("/v1/forecasts", json=REQUEST).json() for _ in range(3)]
    client.post(f"{jobs[0]['links']['self']}/cancel")
    client.delete(jobs[0]["links"]["self"])
    assert [now - then for now, then in zip(readings(), before, strict=True)] == [3, 2, 2, 1, 1]


def test_the_log_leads_from_a_request_to_its_job_and_its_worker(service):
    answer = service.client.post("/v1/forecasts", json=REQUEST, headers={"X-Request-ID": "trace-1"})
    assert answer.headers["X-Request-ID"] == "trace-1"

    def events():
        found = {r["event"]: r for r in service.logs() if r.get("job_id") == answer.json()["id"]}
        return {"request", "job succeeded"} <= found.keys() and found

    logged = until(events, "the job's log")
    assert logged["request"]["request_id"] == logged["job submitted"]["request_id"] == "trace-1"
    assert logged["job succeeded"]["worker"]

    odd = service.client.get("/healthz", headers={"X-Request-ID": '"}'})
    assert re.fullmatch("[0-9a-f]{32}", odd.headers["X-Request-ID"])


def test_the_manual_has_every_setting_error_code_and_metric(service):
    settings = [f"RATECAST_{name.upper()}" for name in Settings.model_fields]
    metrics = re.findall(r"# TYPE (ratecast_\w+)", service.client.get("/metrics").text)
    names = [*settings, *STATUSES, *(name for name in metrics if not name.endswith("_created"))]
    pages = "operations/service.md", "reference/codes.md", "reference/settings.md"
    manual = "".join((MANUAL / page).read_text("utf-8") for page in pages)
    assert [name for name in names if f"`{name}`" not in manual] == []
