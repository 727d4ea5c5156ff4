"""A revision has no history to protect, so it shows no count that could serve a subtraction."""

from tests.revisions.jobs import EVENTS, as_json, forecast, stored

PLAIN = {"indicators": [{"kind": "events"}], "methods": ["bottom_up"]}


def revision(family, **fields):
    earlier = EVENTS.copy()
    earlier[0, 17] = 3
    later = earlier.copy()
    later[1, 5] += 7
    asked = PLAIN | {"model": {"family": family}} | fields
    return stored(forecast(events=earlier, **asked), forecast(events=later, **asked))


def counts(shown):
    return [(it["earlier"], it["later"]) for it in shown["changes"] if it["name"] == "events"]


def test_secondary_leaves_its_forecasts_and_no_revised_count():
    whole = revision("structural")
    primary, both = (as_json(whole, min_events=10, secondary=it) for it in (False, True))
    assert (counts(primary), counts(both)) == ([(EVENTS[1, 5], EVENTS[1, 5] + 7)], [(None, None)])
    assert both["revisions"] == primary["revisions"]
    assert None not in both["revisions"][0]["later"]


def test_forecasts_that_repeat_a_small_count_are_withheld():
    whole = revision("naive", completeness={"2017": 0.2})
    small = {"sex": "F", "age": "0-39"}
    assert all(it["later"][0] for it in as_json(whole)["revisions"])
    for entry in as_json(whole, min_events=10)["revisions"]:
        assert (entry["later"][0] is None) == (entry["key"] == small)
    protected = as_json(whole, min_events=10, secondary=True)
    assert {it["later"][0] for it in protected["revisions"]} == {None}
    assert "repeats_counts" in [it["code"] for it in protected["warnings"]]
