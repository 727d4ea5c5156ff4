"""The warning of an excess baseline whose trend leaves the years that it was fitted to."""

from collections.abc import Iterator

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.errors import Notice, describe, some_of
from core.messages import worded
from core.reconcile.base import Base


def steep_notices(base: Base) -> Iterator[Notice]:
    """Whole years are compared, since a season that comes early or late is no trend.

    Farrington and others (1996) likewise distrust a trend that leads above all past counts.
    """
    history, priors = base.history, base.options.priors.baseline
    if base.options.model.family != "baseline":
        return
    year = round(history.timeline.periods_a_year)
    years = min(history.timeline.length // year, int(priors.memory_years))
    if not years:
        return

    # The last year ahead. Daily fits may have only some days, which are set against the same ones.
    stop = min(max(base.options.horizon, year), base.fits.mean.shape[1])
    steps = np.arange(max(stop - year, 0), stop)

    def by_year(cells: Floats) -> Floats:
        whole = cells[:, -years * year :].reshape(-1, years, year)
        return np.asarray(whole[:, :, steps % year].sum(axis=2))

    exposure = by_year(history.exposure)
    past = ratio(by_year(history.events), exposure, np.nan)
    ahead = base.scale.inverse(base.fits.mean[:, steps]).mean(axis=1)
    # In events, at the last year's exposure.
    lowest, highest, expected = (
        it * exposure[:, -1] / history.event_size
        for it in (np.fmin.reduce(past, axis=1), np.fmax.reduce(past, axis=1), ahead)
    )
    slopes = [it.get("coefficients", {}).get("trend_a_year", 0.0) for it in base.fits.summaries]
    # From the middle of the fitted years. After a late break, the level alone can lie outside.
    carried = np.array(slopes or [0.0]) * (years / 2 + stop / year)
    for way, smaller, larger, sign in (
        ("rise", highest, expected, 1),
        ("fall", expected, lowest, -1),
    ):
        outside = (larger > priors.steep * smaller) & (sign * carried > np.log(priors.steep))
        rows = np.flatnonzero(outside & (larger - smaller > priors.steep_events * np.sqrt(larger)))
        if len(rows):
            keys = [history.hierarchy.keys[row] for row in rows]
            named = some_of([describe(key) for key in keys])
            message = worded(
                f"steep_baseline.{way}",
                times=priors.steep,
                share=1 / priors.steep,
                number=len(keys),
                named=named,
            )
            flat = {"model": {"family": "flat_baseline"}}
            yield Notice(message, keys[0] if len(keys) == 1 else {}, flat)
