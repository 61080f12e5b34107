"""Public functions have whole numpydoc, and its examples hold."""

import doctest
import inspect
import re
import sys

import numpy as np
import pytest

import shapefind as sf

MODULES = sf, sf.edge, sf.compat, sf.optimize, sf.location
THINGS = {name: getattr(module, name) for module in MODULES for name in module.__all__}
FUNCTIONS = {name: thing for name, thing in THINGS.items() if inspect.isfunction(thing)} | {
    f"{name}.{member}": getattr(thing, member)
    for name, thing in THINGS.items()
    if inspect.isclass(thing)
    for member in vars(thing)
    if member[0] != "_" and inspect.isroutine(getattr(thing, member))
}
REFUSE_NOTHING = {"EdgePoints.to_mask"}


def sections(function):
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_its_parameters_result_and_errors(name):
    found = sections(FUNCTIONS[name])
    parameters = set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"}
    entries = re.findall(r"^(\S.*)\n(    )?", found.get("Parameters", ""), re.MULTILINE)
    assert {word.strip(" *") for head, _ in entries for word in head.split(":")[0].split(",")} == parameters
    assert all(is_explained for _, is_explained in entries)
    assert re.match(r"\S.*\n    \S", found["Returns"])
    if parameters and name not in REFUSE_NOTHING:
        assert re.match(r"\w+Error\n    \S", found["Raises"])


def test_the_examples_in_docstrings_hold():
    runner = doctest.DocTestRunner()
    for thing in filter(callable, THINGS.values()):
        for test in doctest.DocTestFinder().find(
            thing, globs={**vars(sys.modules[thing.__module__]), "np": np}
        ):
            runner.run(test)
    assert runner.tries > 5
    assert runner.failures == 0
