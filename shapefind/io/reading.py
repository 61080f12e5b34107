"""What all readers share: their options and limits, their error, and how they open a file."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

from shapefind._checks import choice, whole

FilePath = str | os.PathLike[str]


class UnreadableFile(ValueError):
    """A file whose content cannot be used. `cause` says why; `open_file` fills in `name`."""

    def __init__(self, cause: str, name: str = "") -> None:
        super().__init__(cause)
        self.cause, self.name = cause, name

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}" if self.name else self.cause


@dataclass(frozen=True)
class ReadOptions:
    """Limits that stop a damaged header from filling the memory, and a table's decimal mark."""

    max_pixels: int = 500_000_000
    max_pages: int = 100_000
    max_points: int = 10_000_000
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name in "max_pixels", "max_pages", "max_points":
            whole(name, getattr(self, name))
        if self.decimal is not None:
            choice("decimal", self.decimal, ("point", "comma"))

    def allow(self, unit: str, count: int) -> None:
        """Refuse `count` pixels, pages or points if that is past the limit."""
        limit = getattr(self, f"max_{unit}")
        if count > limit:
            raise UnreadableFile(f"it has {count:,} {unit}, past the limit of {limit:,}: raise --max-{unit}")


DEFAULTS = ReadOptions()


@contextmanager
def open_file(path: FilePath, content: bytes | None = None) -> Iterator[BinaryIO]:
    """A seekable stream of the file, or of `content` if that was read already. Errors get its name."""
    try:
        with open(path, "rb") if content is None else io.BytesIO(content) as stream:
            seekable = stream if stream.seekable() else io.BytesIO(stream.read())
            if not peek(seekable, 1):
                raise UnreadableFile("the file is empty")
            yield seekable
    except UnreadableFile as error:
        error.name = error.name or os.fspath(path)
        raise


def peek(stream: BinaryIO, size: int) -> bytes:
    """The first bytes of the stream, which is left at its start."""
    stream.seek(0)
    head = stream.read(size)
    stream.seek(0)
    return head


@contextmanager
def needs(package: str, kind: str) -> Iterator[None]:
    """Goes around an optional import. If that fails, the error gives the command that installs it."""
    try:
        yield
    except ImportError as error:
        raise UnreadableFile(f"reading {kind} needs {package}: pip install {package}") from error


def cause_of(error: BaseException) -> str:
    """Why something failed, in a few words and without the file's name."""
    if isinstance(error, UnreadableFile):
        return error.cause
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
