"""What the command line takes from a suggestion."""

from service.cli.request import as_flags, completed

SUGGESTED = {
    "hierarchy": {
        "dimensions": [["state"], ["cause"]],
        "shared_exposure": ["cause"],
        "totals": {"state": ["All"], "cause": ["Any"]},
    },
    "columns": {"period": "year", "events": "deaths", "exposure": "people"},
    "filter": {"unit": ["Number"]},
    "measure": "rate",
    "per": 1000,
    "horizon": 10,
}


def test_what_no_flag_names_is_picked_and_listed():
    request, picked = completed({"horizon": 3, "columns": {"events": "cases"}}, SUGGESTED)
    assert request == SUGGESTED | {
        "horizon": 3,
        "columns": SUGGESTED["columns"] | {"events": "cases"},
    }
    flags = {f"--{it.strip()}" for it in as_flags(picked).split("--")[1:]}
    assert flags == {
        *("--by state", "--by cause", "--shared-exposure cause", "--filter unit=Number"),
        *("--total state=All", "--total cause=Any", "--period year", "--exposure people"),
        *("--measure rate", "--per 1000"),
    }


def test_picks_follow_the_hierarchy_that_was_given():
    given = {"hierarchy": {"dimensions": [["State"]]}, "filter": {"cause": ["Any"]}}
    request, picked = completed(given, SUGGESTED)
    assert request["hierarchy"] == {"dimensions": [["State"]], "totals": {"state": ["All"]}}
    assert request["filter"] == {"cause": ["Any"], "unit": ["Number"]}
    assert picked["filter"] == {"unit": ["Number"]}


def test_a_count_gets_nothing_about_exposure():
    picked = completed({"measure": "count"}, SUGGESTED)[1]
    assert not picked.keys() & {"per", "columns.exposure", "hierarchy.shared_exposure"}
