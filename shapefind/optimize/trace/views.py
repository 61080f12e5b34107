"""Traced arrays that share memory, so that a write to one shows in the others as it does in numpy.

Whether a move makes a view or a copy is asked of numpy itself, by making it on an array of indices.
Two moves leave a doubt: reshaping an array whose layout numpy chose, and `np.asarray`. Their result starts
a new group. After a write through one group the others may or may not have changed, so they are refused.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from shapefind.optimize.trace.expressions import Expressions, Move

_DOUBT = (
    "the function changes an array in place and then uses another that may share its memory, through "
    "reshape, ravel or np.asarray. That cannot be traced: take a .copy(), or write a = a + b for a += b"
)


class _Memory:
    def __init__(self, contents: Expressions) -> None:
        self.contents = contents
        self.known: set[object] = {None}  # the groups whose contents are beyond doubt
        self.lent: dict[View, tuple[np.ndarray, Any]] = {}  # an array of objects, and an element to void it
        self.watched: list[tuple[np.ndarray, list[Any]]] = []  # each array ever lent, and its elements


class View:
    """Some elements of a memory. Without `places`, their flat indices, it is the whole of a new one."""

    def __init__(
        self, contents: Expressions, memory: _Memory | None = None, places: Any = None, group: object = None
    ) -> None:
        self._memory, self._places, self._group = memory or _Memory(contents), places, group
        self._contents, self._read_from = contents, self._memory.contents
        self.shape = contents.shape

    def read(self) -> Expressions:
        memory = self._memory
        for array, elements in memory.watched:
            if not all(map(operator.is_, array.flat, elements)):
                raise TypeError(_DOUBT)
        if self._group not in memory.known:
            raise TypeError(_DOUBT)
        if self._read_from is not memory.contents:
            self._contents = memory.contents if self._places is None else memory.contents.at(self._places)
            self._read_from = memory.contents
        return self._contents

    def write(self, values: Expressions, sources: np.ndarray) -> None:
        """Take the elements of `values` that `sources`, of this view's shape, names; -1 keeps the old."""
        self.read()
        memory = self._memory
        spread = np.full(memory.contents.size, -1)
        spread[self.indices()] = sources
        memory.contents = memory.contents.overwritten(values, spread.reshape(memory.contents.shape))
        memory.known = {self._group}
        for array, refused in memory.lent.values():
            array.fill(refused)
        memory.watched = [(array, list(array.flat)) for array, _ in memory.watched]
        memory.lent.clear()

    def moved(self, move: Move, *, reshapes: bool, is_scalar: bool) -> tuple["View", bool]:
        """The result of a move, and whether numpy makes that a scalar."""
        contents, memory, before = self.read().rearranged(move), self._memory, self.indices()
        after = move(before[()] if is_scalar else before)
        if not isinstance(after, np.ndarray):
            return View(contents), True
        if reshapes and sum(side > 1 for side in memory.contents.shape) > 1:
            memory.known.add(group := object())
            return View(contents, memory, after, group), False
        if np.may_share_memory(before, after):
            return View(contents, memory, after, self._group), False
        return View(contents), False

    def lend(self, as_objects: Callable[[], np.ndarray], wrap: Callable[["View"], Any]) -> np.ndarray:
        """The array of objects that stands for this view in `np.asarray`. Its changes cannot be followed."""
        if self not in self._memory.lent:
            array, anything = as_objects(), Expressions(self._contents.graph, self._contents.graph.zero)
            self._memory.lent[self] = array, wrap(View(anything, group=object()))
            self._memory.watched.append((array, list(array.flat)))
        return self._memory.lent[self][0]

    def indices(self) -> np.ndarray:
        """The elements' flat indices in the memory, as an array with this view's layout."""
        if self._places is None:
            return np.arange(self._memory.contents.size).reshape(self.shape)
        return self._places
