"""Small requests that once cost much, each as its kind's JSON and its uploads."""

import numpy as np

from core.data.timeline import Timeline
from tests.panels import rows


def one_series(frequency, start, length, **fields):
    events = np.random.default_rng(0).poisson(500, (1, length))
    series = rows([{}], events, 1e5, Timeline(frequency, start, length).labels)
    return {"hierarchy": {"dimensions": []}, "horizon": 10, "series": series} | fields


def repeated_control_total():
    return one_series("year", 1990, 20, control_totals=[{"values": {"2010": 0.005}}] * 6000)


def shocks_as_years():
    """On forty years of days."""
    return one_series("day", 722_815, 14_610, shocks=[{"first": "2001", "last": "2002"}] * 1000)


def windows_far_ahead():
    windows = [{"kind": "events", "name": f"i{at}", "over": 2 + at} for at in range(10)]
    return one_series("year", 1990, 20, horizon=1000, intervals={"paths": 100}, indicators=windows)


def many_breaks():
    weeks = Timeline("week", 103_781, 1040)
    breaks = [{"period": weeks.label(3 * at + 3)} for at in range(300)]
    return one_series("week", weeks.start, weeks.length, breaks=breaks)


def keyed_pc_axis(variables=16, plain=0):
    """One row of a cube whose others are left out as zeros. `plain` variables have one value."""
    names = [f"d{at}" for at in range(variables + plain)]
    lines = ['CHARSET="ANSI"', "STUB=" + ",".join(f'"{it}"' for it in names), 'HEADING="year"']
    for at, name in enumerate(names):
        values = '"c0","c1"' if at < variables else '"c0"'
        lines += [f'VALUES("{name}")={values}', f'KEYS("{name}")=VALUES']
    lines.append('VALUES("year")=' + ",".join(f'"{year}"' for year in range(2000, 2010)))
    lines.append("DATA=\n" + '"c0",' * len(names) + "5 " * 10)
    return "".join(f"{line};\n" for line in lines).encode()
