"""The tables that R's GaussSuppression has protected, with its primary cells."""

import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from core.data.hierarchy import Hierarchy
from core.disclosure.counts import Counts, Sums
from core.disclosure.secondary import protect
from tests.disclosure.reader import Reader

COLUMNS = ["region", "sex", "age"]
LEAST = 5


class Protected(NamedTuple):
    primary: int
    secondary: int
    published: int
    """The secondary cells of GaussSuppression."""
    exposed: list
    exposed_in_published: list
    seconds: float


def protected_table(file, name):
    """There, counts of 1 to 4 are primary and zeros are shown. A job withholds its zeros too."""
    table = pd.read_csv(file, dtype=dict.fromkeys(COLUMNS, str)).query("table == @name")
    table = table.set_index(COLUMNS).sort_index()
    bottom = table.loc[["Total" not in labels for labels in table.index]]
    hierarchy = Hierarchy(tuple((column,) for column in COLUMNS), tuple(bottom.index))
    table = table.loc[[tuple(key.get(it, "Total") for it in COLUMNS) for key in hierarchy.keys]]
    events, small = bottom[["events"]].to_numpy(float), bottom[["primary"]].to_numpy()
    counts = Counts(
        hierarchy=hierarchy,
        events=events,
        lacking=np.where(small, LEAST - events, 0),
        room=np.full(events.shape, np.inf),
        free=events > 0,
    )
    sums, primary = Sums.over(hierarchy.summing, [(0, 1)], 1), table[["primary"]].to_numpy()
    started = time.process_time()
    ours = primary | protect(counts, sums, ~primary, small).moves(sums)
    seconds, theirs = time.process_time() - started, table[["suppressed"]].to_numpy()

    def exposed(withheld):
        reader = Reader(hierarchy.bottom_keys, [name], events)
        for node in np.flatnonzero(~withheld):
            reader.learn(reader.under(hierarchy.keys[node]), 0, 1, table["events"].iloc[node])
        return reader.exposed(LEAST, small)

    further = (int((it & ~primary).sum()) for it in (ours, theirs))
    return Protected(int(primary.sum()), *further, exposed(ours), exposed(theirs), seconds)
