import re
from pathlib import Path

REFERENCE = Path(__file__).parents[3] / "docs/reference"
MANUAL = "".join((REFERENCE / page).read_text("utf-8") for page in ("requests.md", "results.md"))


def test_the_manual_names_every_route_parameter_and_field_of_a_request(idle):
    document = idle.client.get("/openapi.json").json()
    schemas, names = document["components"]["schemas"], set()

    def add_fields(name):
        names.update(schemas[name].get("properties", ()))
        for inner in re.findall(r"schemas/(\w+)", str(schemas[name])):
            add_fields(inner)

    for kind in ("Forecast", "Backtest", "Excess", "Reconciliation", "Projection", "Revision"):
        add_fields(f"{kind}Request")
    names.update(*(schemas[name]["properties"] for name in ("Job", "Callback", "FittedModel")))
    for path, operations in document["paths"].items():
        assert not path.startswith("/v1") or path in MANUAL
        for operation in operations.values():
            names.update(
                it["name"] for it in operation.get("parameters", ()) if it["in"] == "query"
            )
    assert len(names) > 100
    assert names - set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL)))) == set()
