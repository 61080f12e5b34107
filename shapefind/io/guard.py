"""The one way by which a command writes a file, so that none replaces an input or somebody else's file."""

import os
from collections.abc import Callable, Iterable
from itertools import chain

from shapefind.io.atomic import is_device, write_whole
from shapefind.io.authorship import is_ours
from shapefind.io.reading import FilePath
from shapefind.io.seals import can_seal, sealed

Recogniser = Callable[[str], bool]
_REMEDY = "choose another name, or add --force to replace it"


class RefusedOutput(ValueError):
    """An output that may not be written."""


class Guard:
    """The writes of one command. `inputs` are all the files that it reads, and None stands for no file.

    `reserve` and `check` refuse before the work. `write` checks again, so nothing depends on them.
    """

    def __init__(self, inputs: Iterable[FilePath | None], *, force: bool = False) -> None:
        self.force = force
        self._inputs = {_identity(path) for path in inputs if path is not None}
        self._reserved: set[str] = set()

    def reserve(self, *paths: str | None, recognise: Recogniser = is_ours) -> None:
        """Refuse outputs that cannot or may not be written, or that share a name. None and "-" pass."""
        for path in paths:
            if path is None or path == "-" or is_device(path):
                continue
            _check_place(path)
            self.check(path, recognise)
            self.check_unreserved(path)
            self._reserved.add(_real_name(path))

    def check_unreserved(self, path: str) -> None:
        """For a name that is made up later, such as a numbered page's."""
        if _real_name(path) in self._reserved:
            raise RefusedOutput(f"two outputs have the same name, {path!r}")

    def check(self, path: str, recognise: Recogniser = is_ours) -> None:
        """Refuse `path` if writing it would lose an input, or a file that `recognise` does not know."""
        target = os.path.realpath(path)
        if os.path.isdir(target):
            raise RefusedOutput(f"the output {path!r} must be a file, not a folder")
        if self.force or not os.path.isfile(target):
            return
        if _identity(target) in self._inputs:
            raise RefusedOutput(f"the output {path!r} would replace an input: {_REMEDY}")
        if os.path.getsize(target) and not recognise(target):
            raise RefusedOutput(f"{path!r} exists, and is not a file as shapefind wrote it: {_REMEDY}")

    def write(
        self, path: str, content: bytes | Iterable[str | bytes], recognise: Recogniser = is_ours
    ) -> None:
        """Write whole or not at all, with a seal where the format takes one. No chunks make no file."""
        parts = iter([content] if isinstance(content, bytes) else content)
        first = next(parts, None)
        if first is None:
            return
        chunks = map(_encoded, chain([first], parts))
        # Plain text may begin with a file's name, and so with any signature.
        may_seal = isinstance(first, bytes) or first.startswith("<")
        with write_whole(path) as stream:
            stream.writelines(
                [sealed(b"".join(chunks))] if may_seal and can_seal(_encoded(first)) else chunks
            )
            self.check(path, recognise)  # last, as the chunks may have been long in coming


def _encoded(chunk: str | bytes) -> bytes:
    return chunk.encode(errors="backslashreplace") if isinstance(chunk, str) else chunk


def _check_place(path: str) -> None:
    folder = os.path.dirname(path) or "."
    if not os.path.basename(path):
        raise RefusedOutput(f"the output {path!r} must be a file, not a folder")
    if not os.path.isdir(folder):
        raise RefusedOutput(f"cannot write {path!r}: there is no folder {folder!r}")
    if not os.access(folder, os.W_OK):
        raise RefusedOutput(f"cannot write {path!r}: its folder is read-only")


def _real_name(path: FilePath) -> str:
    return os.path.normcase(os.path.realpath(path))


def _identity(path: FilePath) -> object:
    """Equal for all names of one file, through links and in any letter case."""
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else _real_name(path)
