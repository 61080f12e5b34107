"""The record of a run in progress, from which its output is written at the end, or the run is resumed.

It is a line with the run's settings, and then a line of JSON for each page. A line is flushed before the
next is begun, so a killed run leaves at worst one cut line, which is dropped.
"""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, BinaryIO

from shapefind.batch.job import Task
from shapefind.io.atomic import write_whole
from shapefind.io.report import Report
from shapefind.results import PLURALS, Scale


class Journal:
    def __init__(self, output: str, settings: Mapping[str, Any]) -> None:
        self.output, self.path = output, journal_path(output)
        self._settings = json.loads(json.dumps(settings))
        self._stream: BinaryIO | None = None

    def exists(self) -> bool:
        return os.path.exists(self.path)

    def recover(self) -> None:
        """Keep what an earlier run finished: its journal, or else its output if that is JSON lines."""
        if self.exists():
            self._check_settings()
            self._rewrite(_read(self.path, skip=1))
        elif os.path.isfile(self.output) and next(_read(self.output), None):
            self._rewrite(map(self._of_our_kind, _read(self.output)))

    def remaining(self, sources: Iterable[str]) -> list[Task]:
        """The files, and the pages of a file, that have no report yet."""
        done: Counter[str] = Counter()
        begun: dict[str, int] = {}
        for report in self.reports():
            done[report.source] += report.is_last
            begun[report.source] = report.frame + 1
            if report.is_last:
                del begun[report.source]
        tasks = []
        for source in sources:
            if done[source]:
                done[source] -= 1
            else:
                tasks.append(Task(source, begun.pop(source, 0)))
        return tasks

    def add(self, report: Report) -> None:
        if self._stream is None:
            if not self.exists():
                self._rewrite(())
            self._stream = open(self.path, "ab")
        self._stream.write(report.to_json(Scale()).encode())
        self._stream.flush()

    def reports(self) -> Iterator[Report]:
        return _read(self.path, skip=1) if self.exists() else iter(())

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()

    def remove(self) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self.path)

    def _rewrite(self, reports: Iterable[Report]) -> None:
        with write_whole(self.path) as stream:
            stream.write(json.dumps({"settings": self._settings}).encode() + b"\n")
            stream.writelines(report.to_json(Scale()).encode() for report in reports)

    def _check_settings(self) -> None:
        try:
            with open(self.path, "rb") as stream:
                earlier = dict(json.loads(stream.readline())["settings"])
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{self.path!r} is not the record of a run: move it away") from None
        for name in sorted({*earlier, *self._settings}):
            if earlier.get(name) != self._settings.get(name):
                raise ValueError(
                    f"cannot resume with another {name}: the interrupted run had "
                    f"{earlier.get(name, 'the default')}; repeat that, or delete {self.path!r} to start again"
                )

    def _of_our_kind(self, report: Report) -> Report:
        if report.found is not None and PLURALS[report.found.kind] != self._settings["command"]:
            raise ValueError(f"cannot resume {self.output!r}: it holds {PLURALS[report.found.kind]}")
        return report


def journal_path(output: str) -> str:
    """Beside the output, which may be a folder."""
    name = os.path.normpath(output)
    return (os.path.abspath(name) if os.path.basename(name) in (".", "..") else name) + ".partial"


def _read(path: str, skip: int = 0) -> Iterator[Report]:
    """The reports up to the first line that is cut, damaged or was stopped by Ctrl-C."""
    with open(path, "rb") as stream, suppress(ValueError):
        for number, line in enumerate(stream):
            if number >= skip:
                report = Report.from_json(line)
                if report.interrupted:
                    return
                yield report
