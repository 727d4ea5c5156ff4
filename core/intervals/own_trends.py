"""The part of a trend's error that a sex, a region or a cause has to itself.

A hard winter strikes men and women alike, so their one-step errors go together. Their trends do so
less: smoking rose and fell among them decades apart. Paths that took the residuals' correlation for
the trends too would keep the groups in step, and a ratio between two would seem too sure.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.intervals import draws


@lru_cache(maxsize=1)
def own_draws(hierarchy: Hierarchy, purpose: tuple[int, ...], paths: int) -> Floats:
    """Nodes by paths, of unit variance; or 0 for a node that has no label but an age.

    Each label has one draw, which all its nodes share, whatever their ages.
    """
    loadings, streams = _loadings(hierarchy)
    uniform = draws.uniforms(draws.branch(streams, "trends", *purpose), paths)
    return np.asarray(loadings @ ndtri(uniform))


@lru_cache(maxsize=1)
def _loadings(hierarchy: Hierarchy) -> tuple[sparse.csr_array, draws.Streams]:
    """Nodes by labels, and each label's stream. A column of one label tells no nodes apart."""
    ages = hierarchy.dimension_of(hierarchy.ages.column) if hierarchy.ages else ()
    columns = {it for it in hierarchy.columns if it not in ages and hierarchy.labels_of(it)[1:]}
    number: dict[tuple[str, str], int] = {}
    places = [
        (node, number.setdefault(label, len(number)))
        for node, same in enumerate(hierarchy.canonical)
        for label in hierarchy.keys[same].items()
        if label[0] in columns
    ]
    nodes, labels = np.array(places, np.int64).reshape(-1, 2).T
    weights = np.bincount(nodes)[nodes] ** -0.5
    loadings = sparse.csr_array((weights, (nodes, labels)), (hierarchy.size, len(number)))
    return loadings, draws.streams_of(number)
