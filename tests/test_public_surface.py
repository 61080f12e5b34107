"""Every public name, argument and flag. What the release offered is never changed or taken away."""

import ast
import dataclasses
import inspect
from pathlib import Path

import pytest

import shapefind as sf
from shapefind.cli.main import program

PINNED = Path(__file__).parent / "data" / "public_surface.txt"
RELEASED = PINNED.with_name("release_surface.txt")  # never rewritten


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [part.replace(annotation=part.empty) for part in parameters if part.name[0] != "_"]
    return str(inspect.Signature([part for part in plain if part.name != "self"]))


def describe(name, thing):
    if inspect.isfunction(thing):
        yield name + signature(thing)
    elif inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        members = sorted({*fields, *dir(thing)} - {"count", "index"})
        yield name + signature(thing)
        for member in (member for member in members if member[0] != "_"):
            value = getattr(thing, member, None)
            yield f"{name}.{member}" + (signature(value) if callable(value) else "")
    else:
        yield name


def surface():
    for module in sf, sf.edge, sf.compat, sf.optimize, sf.location:
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    for name, command in program().commands.items():
        flags = [flag for part in command.params for flag in (*part.opts, *part.secondary_opts)]
        yield from (f"shapefind {name} {flag}" for flag in sorted(flags) if flag[0] == "-")


def test_the_public_surface_is_as_pinned():
    assert list(surface()) == PINNED.read_text(encoding="utf-8").splitlines()


def parameters(text):
    """From "(a, *, b=1)": the positional and the keyword parameters, each as (name, default or None)."""
    given = ast.parse(f"def f({text.replace('=<factory>', '=...')}: pass").body[0].args
    names = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(names) - len(given.defaults)) + given.defaults

    def listed(names, defaults):
        return [(n.arg, d and ast.unparse(d)) for n, d in zip(names, defaults, strict=True)]

    rest = [star for star, part in (("*", given.vararg), ("**", given.kwarg)) if part]
    return listed(names, defaults), listed(given.kwonlyargs, given.kw_defaults), rest


def still_serves(old, new):
    """Whether every call that fitted the old parameters means the same to the new ones."""
    (old_places, old_keys, old_rest), (places, keys, rest) = parameters(old), parameters(new)
    later = places[len(old_places) :] + keys
    return (
        places[: len(old_places)] == old_places
        and [part for part in later if part in old_keys] == old_keys
        and all(default is not None for name, default in later if (name, default) not in old_keys)
        and set(old_rest) <= set(rest)
    )


def test_all_that_the_release_offered_is_still_offered():
    offered = dict(line.partition("(")[::2] for line in surface())
    for line in RELEASED.read_text(encoding="utf-8").splitlines():
        name, _, old = line.partition("(")
        assert name in offered
        assert still_serves(old, offered[name]) if old else not offered[name], line


@pytest.mark.parametrize(
    "new",
    [
        "b=1, *, c=2)",
        "a, b=0, *, c=2)",
        "a, z=0, b=1, *, c=2)",
        "a, b=1)",
        "a, *, b=1, c=2)",
        "a, b=1, *, c=2, z)",
    ],
)
def test_a_changed_signature_is_noticed(new):
    assert still_serves("a, b=1, *, c=2)", "a, b=1, y=0, *, z=0, c=2)")
    assert not still_serves("a, b=1, *, c=2)", new)
