"""A parent's crude rate, as its standardised rate times the effect of its mix of exposure.

Models see the standardised rate: the one that a node would have had with the mix of its last
period. The effect of the future mix is then computed from the exposure that also weighs the nodes,
given or forecast, so an ageing population changes the deaths and not the rate at any age.
"""

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_up, group_sums, ratio
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.transforms import Scale


def standardised_events(history: History, highest: float, most_weight: float) -> Floats:
    """`e[t] Σ_c w_c m_c[t]`, nodes by periods, with `w_c` each child's share in the last period.

    This is direct standardisation (Preston, Heuveline and Guillot 2001, 2.2), level by level.
    `highest` is the most that a rate can be. Beyond the `most_weight` against its share at the
    time, a child follows its siblings.
    """
    hierarchy, exposure = history.hierarchy, history.exposure
    rates = ratio(history.events, exposure)
    for above, level in hierarchy.splits[::-1]:
        parent = hierarchy.parents(level, above) - above.start
        own, size = rates[level.nodes], exposure[level.nodes]
        share = ratio(size, exposure[above.nodes][parent])
        usual = ratio(np.vecdot(own, size), size.sum(axis=1))[:, None]
        siblings = ratio(group_sums(own * share, parent), group_sums(usual * share, parent))
        trust = np.minimum(ratio(most_weight * share, share[:, -1:]), 1.0)
        own = trust * own + (1 - trust) * np.minimum(usual * siblings[parent], highest)
        exists = exposure[above.nodes, -1] > 0
        rates[above.nodes][exists] = np.minimum(
            group_sums(own * share[:, -1:], parent)[exists], highest
        )
    events = rates * exposure
    events[hierarchy.bottom_nodes] = history.events[hierarchy.bottom_nodes]
    return events


def mix_effect(
    hierarchy: Hierarchy, rates: Floats, last: Floats, future: Floats, scale: Scale
) -> Floats:
    """`g(Σ w_i[h] m_i[h]) - g(Σ w_i[T] m_i[h])` for each node, on the modelling scale `g`.

    `rates` are the bottom series' forecasts `m`; `last` and `future` are all nodes' exposure,
    which gives the weights `w`. All are horizons by series by 1.
    """
    then, now = (
        scale.forward(ratio(add_up(hierarchy, rates * size[:, hierarchy.bottom_nodes]), size))
        for size in (last, future)
    )
    known = np.isfinite(then) & np.isfinite(now) & (last > 0) & (future > 0)
    known[:, hierarchy.bottom_nodes] = False
    return np.subtract(now, then, out=np.zeros(now.shape), where=known)
