"""Write the invented weekly reports of a foodborne infection that the weekly guide uses.

    python examples/make_synthetic_reports.py > service/example/synthetic_reports.csv

Cases follow the season and the week's temperature. They are reported up to four weeks late, and
most slowly in the hills. In the last two weeks, the harbour district has an outbreak.
"""

import csv
import sys
from datetime import date, timedelta

import numpy as np

FIRST_MONDAY, WEEKS = date(2020, 1, 6), 248
# A usual week's cases, and the shares that are reported after 0 to 4 weeks.
DISTRICTS = {
    "City": (60, [0.55, 0.30, 0.10, 0.03, 0.02]),
    "Harbour": (25, [0.50, 0.32, 0.12, 0.04, 0.02]),
    "Hills": (12, [0.30, 0.35, 0.20, 0.10, 0.05]),
    "Valley": (20, [0.45, 0.35, 0.12, 0.05, 0.03]),
}
PER_DEGREE, OUTBREAK = 0.03, [2.2, 3.0]


def week(position: int) -> str:
    return (FIRST_MONDAY + timedelta(weeks=position)).strftime("%G-W%V")


def main() -> None:
    rng = np.random.default_rng(0)
    summer = -np.cos(2 * np.pi * (np.arange(WEEKS) - 2) / 52.18)
    temperature = np.round(11 + 8 * summer + rng.normal(0, 2.5, WEEKS), 1)
    usual = np.exp(0.1 * summer + PER_DEGREE * (temperature - 11))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["week", "reported", "district", "cases", "temperature"])
    for district, (size, delays) in DISTRICTS.items():
        expected = size * usual * np.exp(rng.normal(0, 0.05, WEEKS))
        if district == "Harbour":
            expected[-len(OUTBREAK) :] *= OUTBREAK
        for at, cases in enumerate(rng.poisson(expected)):
            for delay, added in enumerate(rng.multinomial(cases, delays)[: WEEKS - at]):
                if added or not delay:
                    writer.writerow([week(at), week(at + delay), district, added, temperature[at]])


if __name__ == "__main__":
    main()
