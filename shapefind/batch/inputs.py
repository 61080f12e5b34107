"""From files, folders and patterns to the list of inputs."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence

from shapefind.batch.job import STDIN
from shapefind.io.pictures import PICTURE_SUFFIXES, picture_format


def is_collection(argument: str) -> bool:
    """Whether the argument stands for many files. Windows' shells leave patterns to the program."""
    if argument == STDIN:
        return False
    return os.path.isdir(argument) or bool(re.search(r"[*?[]", argument) and not os.path.lexists(argument))


def list_inputs(
    arguments: Sequence[str], *, recursive: bool, is_output: Callable[[str], bool]
) -> tuple[list[str], list[str]]:
    """The files in order, and the folders and patterns that gave none. Those never give our own outputs."""
    sources: list[str] = []
    barren = []
    for argument in arguments:
        before = len(sources)
        if is_collection(argument):
            sources += (path for path in _expand(argument, recursive) if not is_output(path))
        else:
            sources.append(argument)
        if len(sources) == before:
            barren.append(argument)
    return sources, barren


def _expand(argument: str, recursive: bool) -> Iterator[str]:
    if os.path.isdir(argument):
        yield from _pictures_in(argument, recursive)
        return
    for path in sorted(glob.iglob(argument, recursive=True), key=_natural_order):
        if not os.path.isdir(path):
            yield path
        elif "**" not in argument:  # which has matched the folder's files too
            yield from _pictures_in(path, recursive)


def _pictures_in(folder: str, recursive: bool) -> Iterator[str]:
    try:
        names = sorted((name for name in os.listdir(folder) if name[0] != "."), key=_natural_order)
    except OSError:
        yield folder  # opening it will fail, and report why in its turn
        return
    for path in (os.path.join(folder, name) for name in names):
        if not os.path.isdir(path):
            if _is_picture(path):
                yield path
        elif recursive and not os.path.islink(path):
            yield from _pictures_in(path, recursive)


def _is_picture(path: str) -> bool:
    """By content, or by suffix: a damaged picture must be reported, not passed over."""
    if os.path.splitext(path)[1].lower() in PICTURE_SUFFIXES:
        return True
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            return picture_format(stream) is not None
    except OSError:
        return False


def _natural_order(name: str) -> str:
    """Puts frame2 before frame10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.casefold()) + "\0" + name
