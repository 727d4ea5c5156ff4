"""The part of a trend's error that a sex, a region or a cause has to itself.

A hard winter strikes men and women alike, so their one-step errors go together. Their trends do so
less: smoking rose and fell among them decades apart. Paths that took the residuals' correlation for
the trends too would keep the groups in step, and a ratio between two would seem too sure.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from core.arrays import Bools, Floats, Ints
from core.compiled import kernel
from core.data.hierarchy import Hierarchy
from core.intervals import draws


def has_own_trend(hierarchy: Hierarchy) -> Bools:
    """For each node, whether it has a label that is no age."""
    return np.diff(_loadings(hierarchy)[0].indptr) > 0


def add_own_errors(
    deviations: Floats,
    drift_error: Floats,
    share: float,
    t_scale: Floats,
    hierarchy: Hierarchy,
    purpose: tuple[int, ...],
) -> None:
    """Add that `share` of the variance of `drift_error`, nodes by horizons, to the `deviations`.

    Each label has one draw, which all its nodes share, whatever their ages.
    """
    loadings, streams = _loadings(hierarchy)
    normal = ndtri(draws.uniforms(draws.branch(streams, "trends", *purpose), len(t_scale)))
    compressed = loadings.indptr.astype(np.int64), loadings.indices.astype(np.int64), loadings.data
    _add(deviations, drift_error.copy(), np.sqrt(share), t_scale, normal, *compressed)


@kernel
def _add(
    deviations: Floats,
    drift_error: Floats,
    size: float,
    t_scale: Floats,
    normal: Floats,
    starts: Ints,
    labels: Ints,
    weights: Floats,
) -> None:
    layers, nodes, paths = deviations.shape
    own = np.empty(paths)
    for node in range(nodes):
        for path in range(paths):
            own[path] = 0.0
        for at in range(starts[node], starts[node + 1]):
            label, weight = labels[at], weights[at]
            for path in range(paths):
                own[path] += weight * normal[label, path]
        for layer in range(layers):
            error = drift_error[node, layer]
            for path in range(paths):
                deviations[layer, node, path] += error * (size * own[path] * t_scale[path])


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
