"""Reading files of a git repository at pinned commits, or of a zip archive in one."""

import io
import os
import subprocess
import zipfile
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

_LFS_POINTER = b"version https://git-lfs"


class SourceError(Exception):
    """A source cannot be had, or lacks a file."""


class Source(NamedTuple):
    """A repository as owner/name, and the commits to read. A file comes from the first that has it."""

    name: str
    commits: tuple[str, ...]


class Repository:
    """A clone, bare or not, or an unpacked download. `unpinned` has the files that no pinned commit gave."""

    def __init__(self, source: Source, folder: Path) -> None:
        self.source, self._folder = source, folder
        self.unpinned: set[str] = set()
        self._is_git = (folder / ".git").exists() or (folder / "objects").is_dir()
        self._listings: dict[str, list[str]] = {}
        self._latest = "", b""  # some sets have one file for all pictures

    def read(self, pattern: str) -> bytes:
        """The file with this path, in which `*` stands for anything."""
        if self._latest[0] != pattern:
            content = self._read(pattern)
            if content.startswith(_LFS_POINTER):
                raise SourceError(f"{self.source.name} has only a Git LFS pointer for {pattern}")
            self._latest = pattern, content
        return self._latest[1]

    def text(self, pattern: str) -> str:
        return self.read(pattern).decode("utf-8-sig")

    def _read(self, pattern: str) -> bytes:
        for commit in (*self.source.commits, "HEAD") if self._is_git else ():
            if path := _first(self._listing(commit), pattern):
                if commit == "HEAD":
                    self.unpinned.add(path)
                return _git("-C", self._folder, "cat-file", "blob", f"{commit}:{path}")
        if not self._is_git and (path := _first(self._listing(""), pattern)):
            self.unpinned.add(path)
            return (self._folder / path).read_bytes()
        raise SourceError(f"{self.source.name} has no file {pattern}")

    def _listing(self, commit: str) -> list[str]:
        if commit not in self._listings:
            if not self._is_git:
                files = (path for path in self._folder.rglob("*") if path.is_file())
                self._listings[commit] = [path.relative_to(self._folder).as_posix() for path in files]
            else:
                try:
                    names = _git("-C", self._folder, "ls-tree", "-rz", "--name-only", commit)
                except SourceError:  # a shallow clone lacks old commits
                    names = b""
                self._listings[commit] = names.decode(errors="replace").split("\0")
        return self._listings[commit]


def from_archive(content: bytes, *patterns: str) -> bytes:
    """The first member of a zip archive whose name, without its folder, fits a pattern in any letter case."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name.rpartition("/")[2].lower(): name for name in sorted(archive.namelist(), reverse=True)}
        for pattern in patterns:
            if name := _first((name for name in members if not name.startswith(".")), pattern.lower()):
                return archive.read(members[name])
    raise SourceError(f"the archive has no file {' or '.join(patterns)}")


def find_clone(source: Source, clones: Path) -> Repository:
    for folder in clones / source.name, clones / source.name.partition("/")[2]:
        if folder.is_dir():
            return Repository(source, folder)
    raise SourceError(f"{clones} has no clone of {source.name}")


def download(source: Source, host: str, cache: Path) -> Repository:
    """Clone the history without the files; git then fetches those that are read."""
    folder = cache / source.name
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        _git("clone", "--quiet", "--bare", "--filter=blob:none", "--", f"{host}/{source.name}", folder)
    return Repository(source, folder)


def _first(paths: Iterable[str], pattern: str) -> str | None:
    return min((path for path in paths if fnmatchcase(path, pattern)), default=None)


def _git(*arguments: str | Path) -> bytes:
    unattended = os.environ | {"GIT_TERMINAL_PROMPT": "0"}  # a removed repository asks for a password
    try:
        done = subprocess.run(["git", *arguments], capture_output=True, env=unattended, check=False)
    except FileNotFoundError:
        raise SourceError("git is not installed") from None
    if done.returncode:
        raise SourceError(f"git failed: {' '.join(done.stderr.decode(errors='replace').split())}")
    return done.stdout
