"""The splitting rules of `minimize`, and the record of the boxes that it had to give up."""

from typing import NamedTuple

import numpy as np

from shapefind.compiled.decorators import entry, kernel
from shapefind.engine.boxes import half_width, halve, high, low, middle
from shapefind.engine.frontier import BOX, LOWER, copy_row, new_nodes

SPENT = -1  # a node's last extra: see `Workspace`
RULES = ("auto", "all", "widest")
_AUTO, _ALL, _WIDEST = range(3)
_MOST_AXES = 3  # that "auto" halves at once
_FINEST = 2.0**-120  # of the root's side. Doubles near 0 could be halved a thousand times.
_MOST_FAILURES = 1000  # a pole along a curve would go on yielding them for ever


class Splitter(NamedTuple):
    rule: int
    root: np.ndarray
    failures: np.ndarray  # one count of the boxes that could not be split
    worst: np.ndarray  # the one among them with the least bound

    @property
    def fanout(self) -> int:
        return 2 ** {_AUTO: min(len(self.root), _MOST_AXES), _ALL: len(self.root), _WIDEST: 1}[self.rule]


def new_splitter(rule: str, root: np.ndarray) -> Splitter:
    return Splitter(RULES.index(rule), root, np.zeros(1, np.int64), np.full(BOX + 3 * len(root) + 1, np.inf))


@entry
def split_box(splitter: Splitter, parent: np.ndarray, children: np.ndarray) -> int:
    """Halve the box by the rule. After too many failures nothing is split, which ends the search."""
    if splitter.failures[0] >= _MOST_FAILURES:
        return 0
    axes = 0 if parent[SPENT] else _axes_to_halve(splitter, parent)
    if axes == 0:
        splitter.failures[0] += 1
        if parent[LOWER] < splitter.worst[LOWER]:
            copy_row(parent, splitter.worst)
        return 0
    count, size = halve(parent, children, axes), len(splitter.root)
    for i in range(count):
        for axis in range(size):  # until its slopes are known, a box is measured in the root's sides
            children[i, BOX + 2 * size + axis] = 1 / _root_reach(splitter, axis)
    return count


@kernel
def _axes_to_halve(splitter: Splitter, node: np.ndarray) -> int:
    """The longest sides, as bits. "auto" measures them by how much the objective can change along them."""
    size, rule = len(splitter.root), splitter.rule
    axes, enough = 0, 0.0
    for _ in range(size if rule == _ALL else _MOST_AXES if rule == _AUTO else 1):
        longest, length = -1, -1.0
        for axis in range(size):
            reach = half_width(node, axis)
            measure = reach * node[BOX + 2 * size + axis] if rule == _AUTO else reach
            is_open = low(node, axis) < middle(node, axis) < high(node, axis) and not (axes >> axis) & 1
            if is_open and reach > _FINEST * _root_reach(splitter, axis) and measure > length:
                longest, length = axis, measure
        if length < enough:
            break
        axes |= 1 << longest
        enough = max(enough, 0.5 * length) if rule == _AUTO else 0.0
    return axes


@kernel
def _root_reach(splitter: Splitter, axis: int) -> float:
    return max(0.5 * splitter.root[axis, 1] - 0.5 * splitter.root[axis, 0], 1e-300)


def root_node(splitter: Splitter, box: np.ndarray) -> np.ndarray:
    """The node of an (n, 2) box that has not been bounded."""
    weights = [1 / _root_reach(splitter, axis) for axis in range(len(box))]
    node = new_nodes(box[None], extras=len(box) + 1)[0]
    node[BOX + box.size : SPENT] = weights
    return node
