"""The record of a run in progress, from which its output is written at the end, or the run is resumed.

It is a line with the run's settings, and then a line of JSON for each page. A line is flushed before the
next is begun, so a killed run leaves at worst one cut line, which is dropped.
"""

import json
import os
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, BinaryIO

from shapefind.batch.stamps import plain_settings
from shapefind.io.guard import Guard
from shapefind.io.report import Report

_VERSION = 2  # a journal with no version has no stamps


class Record:
    """The reports in a journal or in JSON lines, by input. It holds only their places in the file."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._offsets: dict[str, array[int]] = {}
        complete: set[str] = set()
        for offset, report in _read(path):
            offsets = self._offsets.setdefault(report.source, array("q"))
            if report.source in complete or (report.frames and not report.frame):  # the file was begun anew
                del offsets[:]
                complete.discard(report.source)
            if report.frame == len(offsets) or not report.frames:  # else a page before this one is lost
                offsets.append(offset)
                complete.update([report.source] * report.is_last)

    @property
    def sources(self) -> list[str]:
        return [source for source, offsets in self._offsets.items() if offsets]

    def reports(self, source: str) -> Iterator[Report]:
        with open(self.path, "rb") as stream:
            for offset in self._offsets.get(source, ()):
                stream.seek(offset)
                yield Report.from_json(stream.readline())


class Journal:
    def __init__(self, output: str, settings: Mapping[str, Any], guard: Guard) -> None:
        self.output, self.path = output, journal_path(output)
        self._settings, self._guard = plain_settings(settings), guard
        self._stream: BinaryIO | None = None
        self.is_begun = False

    def exists(self) -> bool:
        """Whether a run has left its record here."""
        return is_journal(self.path)

    def lacks_stamps(self) -> bool:
        return self.exists() and "version" not in _header(self.path)

    def check_settings(self) -> None:
        earlier = plain_settings(_header(self.path)["settings"])
        for name in sorted({*earlier, *self._settings}):
            if earlier.get(name) != self._settings.get(name):
                raise ValueError(
                    f"cannot resume with another {name}: the interrupted run had "
                    f"{earlier.get(name, 'the default')}; repeat that, or delete {self.path!r} to start again"
                )

    def begin(self, reports: Iterable[Report] = ()) -> None:
        """Replace what the journal holds by these reports."""
        header = json.dumps({"settings": self._settings, "version": _VERSION}) + "\n"
        lines = (report.to_json() for report in reports)
        self._guard.write(self.path, chain([header], lines), is_journal)
        self.is_begun = True

    def add(self, report: Report) -> None:
        if not self.is_begun:
            self.begin()
        if self._stream is None:
            self._stream = open(self.path, "ab")
        self._stream.write(report.to_json().encode())
        self._stream.flush()

    def reports(self, sources: Sequence[str]) -> Iterator[Report]:
        """In the order of `sources`. A file that is not among them stays behind the one that it followed."""
        record, named = Record(self.path), set(sources)
        followers: dict[str | None, list[str]] = {}
        leader = None
        for source in record.sources:
            if source in named:
                leader = source
            else:
                followers.setdefault(leader, []).append(source)
        order = followers.pop(None, [])
        for source in sources:
            order += [source, *followers.pop(source, [])]
        return chain.from_iterable(map(record.reports, order))

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()

    def remove(self) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self.path)


def journal_path(output: str) -> str:
    """Beside the output, which may be a folder."""
    name = os.path.normpath(output)
    return (os.path.abspath(name) if os.path.basename(name) in (".", "..") else name) + ".partial"


def is_journal(path: str) -> bool:
    return isinstance(settings := _header(path).get("settings"), dict) and "command" in settings


def _header(path: str) -> dict[str, Any]:
    if os.path.isfile(path):
        with open(path, "rb") as stream, suppress(ValueError, TypeError):
            return dict(json.loads(stream.readline(1 << 24)))
    return {}


def _read(path: str) -> Iterator[tuple[int, Report]]:
    """Each report with its offset, but for lines that are cut, damaged or were stopped by Ctrl-C."""
    offset = 0
    with open(path, "rb") as stream:
        for line in stream:
            with suppress(ValueError):
                if not (report := Report.from_json(line)).interrupted:
                    yield offset, report
            offset += len(line)
