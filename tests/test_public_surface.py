"""Every public name, argument and flag. A line may be added to the list, but never changed or taken away."""

import dataclasses
import inspect
from pathlib import Path

import shapefind as sf
from shapefind.cli.main import program

PINNED = Path(__file__).parent / "data" / "public_surface.txt"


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
