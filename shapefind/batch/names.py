"""From an input and its page to the name of an output."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress

from shapefind.batch.job import STDIN


class NumberedFile:
    """The pages of one input: out.png, then out-1.png, out-2.png and so on."""

    def __init__(self, first: str) -> None:
        self.first = first
        self._stem, self.suffix = os.path.splitext(first)

    def path(self, source: str, frame: int | None = None) -> str:
        return f"{self._stem}-{frame}{self.suffix}" if frame else self.first

    def existing_pages(self, source: str) -> list[int]:
        """The pages whose numbered names may be taken."""
        folder, stem = os.path.split(self._stem)
        return _numbered_in(folder, self.suffix).get(stem.casefold(), [])


class OutputFolder:
    """Names that cannot clash: the input's path below the inputs' common folder, and then an ending.

    With the kind "circles" and the suffix ".png", a/b.jpg gives a/b.jpg.circles.png, and the fourth
    page of a/c.tif gives a/c.tif.circles-3.png.
    """

    def __init__(self, folder: str, kind: str, suffix: str) -> None:
        self.folder, self._kind, self.suffix = folder, kind, suffix
        self._ending = re.compile(rf"\.{kind}(-\d+)?{re.escape(suffix)}$", re.IGNORECASE)
        self._depth = 0
        self._listings: dict[str, dict[str, list[int]]] = {}

    def holds(self, path: str) -> bool:
        """Whether `path` is a name that this folder could write."""
        if not self._ending.search(path):
            return False
        folder, file = (os.path.normcase(os.path.realpath(name)) for name in (self.folder, path))
        return file.startswith(os.path.join(folder, ""))

    def prepare(self, sources: Sequence[str]) -> None:
        """Learn the inputs' common folder."""
        if os.path.exists(self.folder) and not os.path.isdir(self.folder):
            raise ValueError(f"the output {self.folder!r} must be a folder, to hold a file for each input")
        folders = {os.path.dirname(source) for source in sources if source != STDIN}
        self._depth = len(os.path.commonprefix([_parts(folder) for folder in folders]))

    def path(self, source: str, frame: int | None = None) -> str:
        return self._stem(source) + ("" if frame is None else f"-{frame}") + self.suffix

    def existing_pages(self, source: str) -> list[int]:
        """The pages whose numbered names may be taken."""
        folder, stem = os.path.split(self._stem(source))
        if folder not in self._listings:
            self._listings[folder] = _numbered_in(folder, self.suffix)
        return self._listings[folder].get(stem.casefold(), [])

    def _stem(self, source: str) -> str:
        parts = ["-stdin"] if source == STDIN else _parts(source)
        return os.path.join(self.folder, *parts[min(self._depth, len(parts) - 1) :]) + f".{self._kind}"


def _numbered_in(folder: str, suffix: str) -> dict[str, list[int]]:
    """The numbers of a folder's files STEM-NUMBER.SUFFIX, by stem. Some file systems ignore letter case."""
    numbers: dict[str, list[int]] = {}
    with suppress(OSError):
        for name in sorted(os.listdir(folder or ".")):
            if match := re.fullmatch(rf"(.*)-([0-9]+){re.escape(suffix.casefold())}", name.casefold(), re.S):
                numbers.setdefault(match[1], []).append(int(match[2]))
    return numbers


def _parts(path: str) -> list[str]:
    """The names in the absolute path. A Windows drive is the first of them, without its colon."""
    drive, rest = os.path.splitdrive(os.path.abspath(path))
    return [part for part in (drive.replace(":", "") + rest).split(os.sep) if part]
