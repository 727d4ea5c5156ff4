"""A small panel whose names and labels mean something to one program or another."""

import csv

SCRIPT = "</script><img src=x onerror=alert(1)>"
LABELS = ["NA", "01", "=1+1", "'=1+1", "-5", "a\nb", 'Zürich, "Nord"', "<r>&</r>", SCRIPT]
LABELS += ["[bold red]x[/] :smile:", "\x1b[31mred"]
COLUMN = "=<b>group</b>"

ROWS = [
    {
        COLUMN: label,
        "level": "a",
        "year": year,
        "deaths": 90 + 9 * at + year * 7 % 11,
        "people": 9e3,
    }
    for at, label in enumerate(LABELS)
    for year in range(2000, 2012)
]
SETTINGS = {
    "hierarchy": {"dimensions": [[COLUMN], ["level"]]},
    "columns": {"period": "year", "events": "deaths", "exposure": "people"},
    "horizon": 2,
    "per": 1000,
    "model": {"family": "drift"},
    "label": f"{SCRIPT}\nSet-Cookie: a=b",
}
REQUEST = SETTINGS | {"series": ROWS}


def write_rows(path, rows=ROWS):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path
