"""How a file is read."""

from ratecast._errors import Json
from service.cli.tables.layout import print_table


def print_validation(validation: Json) -> None:
    periods, totals = validation["periods"], validation["totals"]
    print_table(
        "Columns",
        f"{periods['count']:,} periods ({periods['frequency']}), {periods['first']} to "
        f"{periods['last']}; {validation['missing_cells']:,} missing cells",
        ["column", "used as", "first values"],
        ["distinct"],
        [
            [it["name"], it["role"], ", ".join(it["values"][:3])[:40], f"{it['distinct']:,}"]
            for it in validation["columns"]
        ],
    )
    sums = (f"{name} {value:,.0f}" for name, value in totals.items() if value is not None)
    rows = [[level["name"], f"{level['nodes']:,}"] for level in validation["levels"]]
    print_table("Levels", f"in all: {', '.join(sums)}", ["level"], ["series"], rows)
