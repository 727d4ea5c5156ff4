"""Keep bottom series within their range, and fixed nodes at their values."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.errors import Fault, InputError, describe
from core.messages import Message, worded
from core.options import Options
from core.reconcile.cholesky import Pattern

_TOLERANCE = 1e-12
_MOST_STEPS = 100


def find_fixed(hierarchy: Hierarchy, keys: Sequence[Mapping[str, str]]) -> Ints:
    """The distinct nodes that `keys` name."""
    nodes = [hierarchy.find(key) for key in keys]
    if None in nodes:
        faults = (
            Fault(f"/fixed/{at}", no_such_node(hierarchy, key))
            for at, key in enumerate(keys)
            if nodes[at] is None
        )
        raise InputError(worded("unknown_node.fixed"), faults)
    return np.unique(hierarchy.canonical[np.array(nodes, np.int64)])


def no_such_node(hierarchy: Hierarchy, key: Mapping[str, str]) -> Message:
    return worded("unknown_node.key", key=describe(key), example=describe(hierarchy.keys[-1]))


def dependent(hierarchy: Hierarchy, fixed: Ints) -> Ints:
    """The fixed nodes of which one follows from the others, like a parent and all its children."""
    if len(fixed) < 2:
        return fixed[:0]
    summing = hierarchy.summing[fixed]
    factors = Pattern.of(summing).factor(np.zeros((1, len(fixed))), np.ones((1, summing.shape[1])))
    implied = factors.pattern.order[factors.inverse_pivots[0] == 0]
    if not len(implied):
        return fixed[:0]
    overlap = summing @ summing[implied[:1]].toarray().T
    involved = np.abs(factors.solve(overlap[None])[0, :, 0]) > 1e-6
    involved[implied[0]] = True
    return fixed[involved]


def clip(bottom: Floats, exposure: Floats, options: Options) -> int:
    """Move values into the measure's range, in place, and count them.

    Adding up again afterwards scores as well as a constrained solve, and costs far less.
    """
    changed = 0
    if options.nonnegative or options.measure == "proportion":
        changed += int(np.count_nonzero(bottom < 0))
        if changed:
            np.maximum(bottom, 0.0, out=bottom)
    if options.measure == "proportion":
        changed += int(np.count_nonzero(bottom > exposure))
        np.minimum(bottom, exposure, out=bottom)
    return changed


def rake(
    hierarchy: Hierarchy,
    bottom: Floats,
    exposure: Floats,
    options: Options,
    fixed: Ints,
    targets: Floats,
) -> Bools:
    """Move `bottom` in place until the `fixed` nodes equal `targets`; say where they do not."""
    return rake_sums(hierarchy.summing[fixed], bottom, exposure, options, targets)


def rake_sums(
    summing: sparse.csr_array, bottom: Floats, exposure: Floats, options: Options, targets: Floats
) -> Bools:
    """`rake`, for the sums that the rows of any 0/1 matrix give.

    Each step spreads the gaps in proportion to the values (Newton's method for raking), so
    small series stay small and zeros stay zero. Only if that cannot close the gaps do zeros move.
    Proportions move by a common factor in their odds.
    """
    pattern = Pattern.of(summing)
    unmet = np.zeros((len(bottom), bottom.shape[2]), np.bool_)
    exposure = np.broadcast_to(exposure, bottom.shape)
    for layer, values in enumerate(bottom):
        scale = np.abs(targets[layer]) + summing @ np.abs(values)
        paths = np.arange(values.shape[1])
        for step in range(_MOST_STEPS + 1):
            gaps = targets[layer][:, paths] - summing @ values[:, paths]
            still = (np.abs(gaps) > _TOLERANCE * scale[:, paths]).any(axis=0)
            paths, gaps = paths[still], gaps[:, still]
            if not len(paths) or step == _MOST_STEPS:
                break
            moved, most = values[:, paths], exposure[layer][:, paths]
            weight = np.abs(moved)
            if options.measure == "proportion":
                weight *= ratio(most - moved, most)
            inside = weight > 0
            if step % 5 == 4:
                # Now and then the zeros get a little weight, in case only they can close a gap.
                weight += 1e-6 * ratio(most, most.sum(axis=0)) * np.abs(gaps).max(axis=0)
            factors = pattern.factor(np.zeros(gaps.T.shape), weight.T)
            pull = summing.T @ factors.solve(gaps.T[:, :, None])[:, :, 0].T
            stepped = moved + weight * pull
            if options.measure == "proportion":
                # A straight step that lowers a large proportion would wipe out the small ones.
                raised = moved * np.exp(np.clip(pull, -1.0, 1.0))
                stepped = np.where(inside, most * ratio(raised, most - moved + raised), stepped)
            clip(stepped, most, options)
            values[:, paths] = stepped
        unmet[layer, paths] = True
    return unmet
