import pytest

from tests.service.http.conftest import problem

CHOICE = {"level": ["area", "area*age"], "method": "wls_struct", "key": "area=isle=x"}


def chosen(entries):
    return [
        it
        for it in entries
        if it["key"].get("area") == "isle=x" and it.get("method", "wls_struct") == "wls_struct"
    ]


def test_entries_are_chosen_and_stay_as_they_are(forecast, excess):
    for job in (forecast, excess):
        part = job.json(**CHOICE)
        assert part["levels"] == ["area", "area*age"]
        for name in ("forecasts", "indicators", "models"):
            assert part[name] == chosen(job.whole[name]) != []
    assert [(it["level"], it["method"]) for it in forecast.json(**CHOICE)["calibration"]] == [
        (it["level"], it["method"])
        for it in forecast.whole["calibration"]
        if it["level"] in CHOICE["level"] and it["method"] == "wls_struct"
    ]
    assert (
        forecast.json("paths", **CHOICE)["paths"] == chosen(forecast.json("paths")["paths"]) != []
    )


def test_labels_of_one_column_are_alternatives_and_columns_must_all_match(forecast):
    part = forecast.json(method="base", key=["age=0-39", "area=town", "age=65+"])
    keys = [{"area": "town", "age": age} for age in ("0-39", "65+")]
    assert [it["key"] for it in part["forecasts"]] == keys


@pytest.mark.parametrize(
    ("format", "name"), [("csv", "forecasts"), ("xlsx", "indicators"), ("parquet", "indicators")]
)
def test_a_table_has_the_chosen_rows(forecast, format, name):
    table = forecast.table(format, table=name, **CHOICE)
    points = [value for it in chosen(forecast.whole[name]) for value in it["point"]]
    assert table["point"].tolist() == pytest.approx(points, rel=1e-14)
    assert set(zip(table["area"], table["method"], strict=True)) == {("isle=x", "wls_struct")}


def test_the_route_for_tables_gives_the_same_file(forecast, service):
    url = str(forecast.get(format="csv", min_events=5, **CHOICE).url)
    same = service.client.get(url.replace("/result?format=csv&", "/table?"))
    assert (same.status_code, same.content) == (200, service.client.get(url).content)


def test_a_backtest_has_the_chosen_rows(backtest):
    part = backtest.json(level="area", method="base")
    for name in ("scores", "summary", "indicator_scores", "indicator_summary"):
        rows = [
            it for it in backtest.whole[name] if (it["level"], it["method"]) == ("area", "base")
        ]
        assert part[name] == rows != []
    assert {(it["level"], *it["methods"]) for it in part["ranking"]} == {("area", "base")}
    assert backtest.table(level="area", method="base")["mafe"].tolist() == [
        part["scores"][0]["mafe"]
    ]
    assert (
        "'area*age'" in problem(backtest.get(key="area=town"), 422, "invalid_parameter")["detail"]
    )


def test_a_report_has_only_the_chosen_series(forecast):
    assert "isle=x" in forecast.get("report").text
    report = forecast.get("report", key="area=town", method="base")
    assert (report.status_code, "isle=x" in report.text) == (200, False)


@pytest.mark.parametrize(
    ("params", "valid"),
    [
        ({"level": ["total", "state"]}, "'area*age'"),
        ({"method": "ols"}, "'wls_struct'"),
        ({"key": "town"}, "'area', 'age'"),
        ({"key": "area=Town"}, "'isle=x', 'town'"),
        ({"level": "total", "key": "area=town"}, "'area', 'area*age'"),
    ],
)
def test_a_value_that_matches_nothing_is_refused_with_those_that_would(
    forecast, excess, params, valid
):
    for answer in (
        forecast.get(**params),
        *(it.get("paths", **params) for it in (forecast, excess)),
    ):
        refusal = problem(answer, 422, "invalid_parameter")
        assert valid in refusal["detail"]
        assert refusal["errors"][0]["pointer"] == next(iter(params))


def test_files_are_refused_alike(forecast):
    problem(forecast.get("report", level="state"), 422, "invalid_parameter")
    problem(forecast.get(format="csv", method="ols"), 422, "invalid_parameter")
