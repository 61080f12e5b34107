"""From Python functions to a tape: trace, differentiate, order the nodes and give each its cells."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from shapefind.compiled.linking import address_of
from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.derivatives import derivative
from shapefind.optimize.trace.graph import Graph, Node, ancestors
from shapefind.optimize.trace.tape import SETUP, Tape, execute, run
from shapefind.optimize.trace.tracing import trace

_Stage = dict[Node, list[Node]]  # operations in order, each with operands of its own length


def build_tape(functions: Sequence[Callable[[Any], Any]], dimensions: int, order: int = 1) -> Tape:
    """One tape for several functions of the same variables, with their derivatives up to `order` (0 to 2)."""
    graph = Graph(dimensions)
    return tape_of(graph, [trace(function, graph) for function in functions], order)


def tape_of(graph: Graph, roots: Sequence[Node], order: int) -> Tape:
    """The same for functions that are traced already."""
    axes = range(len(graph.variables))
    stages, outputs = [[*roots, *graph.guards(roots)], [], []], []
    for root in roots:
        gradient = [derivative(graph, root, i) for i in axes if order >= 1]
        hessian = [
            derivative(graph, gradient[min(i, j)], max(i, j)) for i in axes for j in axes if order >= 2
        ]
        stages[1] += gradient
        stages[2] += hessian
        outputs.append([root, *gradient, *hessian])
    return assemble(graph, stages, outputs)


def assemble(graph: Graph, stages: Sequence[Sequence[Node]], outputs: Sequence[Sequence[Node]]) -> Tape:
    """A tape whose stages, from 1 on, compute the given nodes. What is constant is computed here, once."""
    constants, program = _schedule(graph, stages)
    cells, size = _allocate([*graph.variables, *constants], program)
    low = np.zeros(size)
    for node in constants:
        low[cells[node] : cells[node] + node.size] = node.value
    rows = [
        (node.code, node.length, cells[node], *[cells[part] for part in parts], 0, 0)[:6]
        for stage in program
        for node, parts in stage.items()
    ]
    code = np.array(rows, np.uint64).reshape(len(rows), 6)
    tape = Tape(
        code=code,
        stages=np.cumsum([0, *map(len, program)], dtype=np.int64),
        outputs=np.array([[cells[node] for node in row] for row in outputs], np.int64),
        low=low,
        high=low.copy(),
        dimensions=len(graph.variables),
        evaluator=address_of(execute, code, 0, 0, low, low),
    )
    run(tape, SETUP)
    return tape


def _schedule(graph: Graph, stages: Sequence[Sequence[Node]]) -> tuple[list[Node], list[_Stage]]:
    """The constants, and each stage's operations, the setup first. Numbers that meet vectors are spread."""
    program: list[_Stage] = [{} for _ in range(len(stages) + 1)]
    constants, done = [], set(graph.variables)
    for stage, roots in enumerate(stages, 1):
        for node in ancestors(roots, done):
            done.add(node)
            if node.code == op.CONSTANT:
                constants.append(node)
                continue
            parts = list(node.operands)
            for i, part in enumerate(parts):
                if part.size != node.length:
                    parts[i] = graph.make(op.SPREAD, part, length=node.length)
                    if parts[i] not in done:
                        program[stage if part.variables else SETUP][parts[i]] = [part]
                        done.add(parts[i])
            program[stage if node.variables or node.code >= op.KINK_AT_ZERO else SETUP][node] = parts
    return constants, program


def _allocate(inputs: list[Node], program: list[_Stage]) -> tuple[dict[Node, int], int]:
    """Each node's first cell, and the number of cells. Vectors take turns, so as to stay in the cache."""
    cells, size = {}, 0
    for node in inputs:
        cells[node], size = size, size + node.size
    last_user = {part: node for stage in program for node, parts in stage.items() for part in parts}
    for stage in program:
        # No cell passes from one stage to another, so any stage can be run again.
        spare: dict[int, list[int]] = defaultdict(list)
        for node, parts in stage.items():
            if spare[node.size]:
                cells[node] = spare[node.size].pop()
            else:
                cells[node], size = size, size + node.size
            for part in dict.fromkeys(parts):
                if part.size > 1 and last_user[part] is node and part in stage:
                    spare[part.size].append(cells[part])
    return cells, size
