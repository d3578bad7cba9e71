"""The recommended probabilities that the copula is held to."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage, to_tree

from gmcop._types import Floats, Integers
from gmcop.risk.extrapolation.dependence import Dependence
from gmcop.risk.extrapolation.event import Event

LEVELS = np.array([0.05, 0.01, 0.003, 0.001, 0.0003, 0.0001])
# Places in LEVELS: for pairs at equal and unequal levels, and for larger groups.
_EQUAL = [(i, i) for i in range(1, len(LEVELS))]
_UNEQUAL = [(0, 3), (3, 0), (1, 3), (3, 1), (1, 5), (5, 1), (3, 5), (5, 3)]
_GROUP_LEVELS = LEVELS[[1, 3, 5]]
# The error allowed in a log probability. The upper tails of pairs come first.
UPPER_ERROR, _OTHER_ERROR = 0.07, 0.2
# Unequal levels need a pair's own mixtures, so in a wide table only the closest pairs have them.
_MOST_UNEQUAL_PAIRS, _MOST_GROUPS = 15, 4
_HEAP = 0.1  # the share of a column that its most extreme value must take
_OPPOSED = -0.1  # below this correlation, one column's highs come with the other's lows
_LEAST_PAIR, _LEAST_GROUP = 1e-13, 1e-9


class PairTargets(NamedTuple):
    """Each target's two sides and places in `LEVELS`, (n, 2); its log probability and error."""

    sides: Integers
    places: Integers
    logs: Floats
    errors: Floats


class GroupTarget(NamedTuple):
    """The log probability that the upper tails of some columns pass `q`, and its error."""

    columns: tuple[int, ...]
    q: Floats
    log: float
    error: float = UPPER_ERROR


def pair_targets(dependence: Dependence, correlation: Floats) -> PairTargets:
    """Return targets in every pair's upper and lower corners, and the others of opposed pairs."""
    pairs = sorted(combinations(range(len(correlation)), 2), key=lambda pair: -correlation[pair])
    parts = []
    for rank, (i, j) in enumerate(pairs):
        wanted = [((i, j), _EQUAL, UPPER_ERROR), ((~j, ~i), _EQUAL[::2], _OTHER_ERROR)]
        if rank < _MOST_UNEQUAL_PAIRS:
            wanted.append(((i, j), _UNEQUAL, _OTHER_ERROR))
        if correlation[i, j] < _OPPOSED:
            wanted += [(sides, _EQUAL[::2], _OTHER_ERROR) for sides in ((~j, i), (~i, j))]
        for sides, places, error in wanted:
            # The data say nothing about levels within a heap, such as dry days.
            if min(sides) < 0 and dependence.finest(Event(sides)).max() > _HEAP:
                continue
            found = dependence.estimator(Event(sides)).estimate(LEVELS[np.array(places)])
            parts += [
                (sides, place, np.log(p), error)
                for place, p in zip(places, found, strict=True)
                if p > _LEAST_PAIR
            ]
    return PairTargets(*map(np.array, zip(*parts, strict=True)))


def group_targets(dependence: Dependence, correlation: Floats) -> list[GroupTarget]:
    """Return targets for the most distinct clusters of three or more columns, and for them all."""
    d = len(correlation)
    nodes = to_tree(linkage(1 - correlation[np.triu_indices(d, 1)], "average"), rd=True)[1]
    lasting = {nodes[-1].id: np.inf}
    for node in nodes[d:]:
        lasting |= {child.id: node.dist - child.dist for child in (node.left, node.right)}
    targets: list[list[GroupTarget]] = []
    for node in sorted(nodes, key=lambda node: -lasting[node.id]):
        if node.count < 3 or len(targets) == _MOST_GROUPS:
            continue
        columns = tuple(sorted(node.pre_order()))
        q = np.outer(_GROUP_LEVELS, np.ones(len(columns)))
        found = dependence.estimator(Event(columns)).estimate(q)
        if (kept := np.flatnonzero(found > _LEAST_GROUP)).size:
            targets.append([GroupTarget(columns, q[i], np.log(found[i])) for i in kept])
    return [target for group in targets for target in group]
