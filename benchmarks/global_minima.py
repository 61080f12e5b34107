"""optimize.minimize beside SciPy's global optimisers, which prove nothing, and MAiNGO, which does.

python benchmarks/global_minima.py [--quick]

SciPy runs with its defaults. MAiNGO (pip install maingopy) gets the same formula and the same absolute gap.
Our times include tracing. Each is the least of a few runs, after one that loads the compiled code.
"""

import argparse
import contextlib
import operator
import os
import sys
import time
from functools import reduce
from pathlib import Path

import numpy as np
import scipy.optimize

from shapefind import optimize
from shapefind.optimize.trace import opcodes as op
from shapefind.optimize.trace.graph import Graph, ancestors
from shapefind.optimize.trace.tracing import trace

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from objectives import BOOK_BOUNDS, STANDARD, Known, wells

try:
    import maingopy
except ImportError:
    maingopy = None

FOUND_WITHIN = 1e-3
PEER_SECONDS = 10  # the least limit that MAiNGO takes


def ours(function, bounds, eps):
    found = optimize.minimize(function, bounds, eps=eps)
    return found.fun, found.certified


def scipy_solver(method, **options):
    return lambda function, bounds, eps: (method(function, bounds, **options).fun, False)


def in_maingo_terms(function, variables):
    """The traced formula, rebuilt from MAiNGO's own operations."""
    operations = {
        op.ADD: operator.add,
        op.SUBTRACT: operator.sub,
        op.MULTIPLY: operator.mul,
        op.NEGATE: operator.neg,
        op.SQUARE: maingopy.sqr,
        op.RECIPROCAL: maingopy.inv,
        op.SQRT: maingopy.sqrt,
        op.NORM: maingopy.sqrt,
        op.ABSOLUTE: maingopy.fabs,
        op.EXP: maingopy.exp,
        op.SIN: maingopy.sin,
        op.COS: maingopy.cos,
    }
    graph = Graph(len(variables))
    root, terms = trace(function, graph), {node: [variables[node.number]] for node in graph.variables}
    for node in ancestors([root], graph.variables):
        parts = [terms[part] * (node.length // part.size) for part in node.operands]
        if node.code == op.CONSTANT:
            terms[node] = [maingopy.FFVar(float(number)) for number in np.atleast_1d(node.value)]
        elif node.code == op.SUM:
            terms[node] = [reduce(operator.add, parts[0])]
        elif node.code == op.WHOLE_POWER:
            terms[node] = [maingopy.pow(base, int(node.operands[1].value)) for base in parts[0]]
        else:
            terms[node] = list(map(operations[node.code], *parts))
    return terms[root][0]


def maingo(function, bounds, eps):
    class Model(maingopy.MAiNGOmodel):
        def get_variables(self):
            return [maingopy.OptimizationVariable(maingopy.Bounds(*pair)) for pair in bounds]

        def evaluate(self, variables):
            result = maingopy.EvaluationContainer()
            result.objective = in_maingo_terms(function, variables)
            return result

    model = Model()
    solver = maingopy.MAiNGO(model)
    options = {"epsilonA": eps, "epsilonR": 1e-9, "maxTime": PEER_SECONDS, "loggingDestination": 0}
    for name, setting in {**options, "writeResultFile": 0}.items():
        solver.set_option(name, setting)
    with silenced():
        status = solver.solve()
    return solver.get_objective_value(), status == maingopy.GLOBALLY_OPTIMAL


@contextlib.contextmanager
def silenced():
    """MAiNGO's local solvers print a banner from C."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def measured(solver, known, eps, repeats):
    """Seconds, and whether the minimum was "proven", "found" or "missed"."""
    times = []
    while len(times) < repeats and sum(times) < 0.5:
        started = time.perf_counter()
        value, proven = solver(known.function, known.bounds, eps)
        times.append(time.perf_counter() - started)
    is_found = abs(value - known.least) <= FOUND_WITHIN
    return min(times), "missed" if not is_found else "proven" if proven else "found"


def main(quick):
    solvers = {
        "shapefind": ours,
        "direct": scipy_solver(scipy.optimize.direct),
        "shgo": scipy_solver(scipy.optimize.shgo),
        "differential_evolution": scipy_solver(scipy.optimize.differential_evolution, seed=0),
    }
    if maingopy:
        solvers["MAiNGO"] = maingo
    else:
        print("MAiNGO is skipped: it is not installed (pip install maingopy).\n")
    f = wells(0)[0]
    cases = [("100 Gaussian wells, eps 1e-9", Known(f, BOOK_BOUNDS, ours(f, BOOK_BOUNDS, 1e-9)[0]), 1e-9)]
    cases += [(name, known, 1e-6) for name, known in STANDARD.items()][: 2 if quick else None]
    print("| Function | Variables | " + " | ".join(solvers) + " |\n" + "|---" * (len(solvers) + 2) + "|")
    outcomes = []
    for name, known, eps in cases:
        row = [measured(solver, known, eps, 1 if quick else 5) for solver in solvers.values()]
        cells = [
            f"{verdict}, {1e3 * seconds:.1f} ms ({seconds / row[0][0]:.1f}x)" for seconds, verdict in row
        ]
        print(f"| {name} | {len(known.bounds)} | " + " | ".join(cells) + " |")
        outcomes.append([verdict != "missed" for _, verdict in row])
    print("| Minima reached | | " + " | ".join(f"{n}/{len(cases)}" for n in np.sum(outcomes, axis=0)) + " |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three functions, once each")
    main(parser.parse_args().quick)
