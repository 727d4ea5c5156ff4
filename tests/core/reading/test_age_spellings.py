import pytest

from core.reading.ages.spellings import span_of


@pytest.mark.parametrize("lost", [False, True], ids=["whole", "accent lost"])
@pytest.mark.parametrize(
    ("label", "start", "stop"),
    [
        ("81-Jährige", 81, 82),
        ("5- bis 9-Jährige", 5, 10),
        ("15- bis unter 20-Jährige", 15, 20),
        ("5-year-olds", 5, 6),
        ("5-9 años", 5, 10),
        ("über 85", 85, None),
        ("85 Jahre und älter", 85, None),
        ("85- år", 85, None),
    ],
)
def test_an_age_is_read_through_its_hyphens_and_a_wrong_encoding(label, start, stop, lost):
    label = label.encode("latin-1").decode("utf-8", "replace") if lost else label
    assert span_of(label)[:2] == (start, stop)
