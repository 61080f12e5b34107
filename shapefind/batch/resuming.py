"""Which of an earlier run's results still hold, and what is left to search."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from shapefind.batch.job import STDIN, Job, Task
from shapefind.batch.journal import Journal, Record
from shapefind.batch.stamps import make_stamp, settings_digest
from shapefind.io.placement import read_placements
from shapefind.io.reading import UnreadableFile, open_file
from shapefind.io.report import Report
from shapefind.results import PLURALS


@dataclass
class _Earlier:
    """What counts of a file's earlier reports. A video has too many to hold."""

    first: Report
    last: Report
    stamps: set[str | None] = field(default_factory=set)
    has_failure: bool = False
    lacks_picture: bool = False


class Resumption:
    """The plan for continuing from the journal, or else from JSON lines. Planning writes nothing.

    Attributes
    ----------
    tasks : list of Task
        What is left to search. It includes files that only the earlier run named, if their results are stale.
    stale : Counter
        How many files are searched again, for each reason.
    unchecked : list of str
        Files that are gone, and whose results are kept though they do not show their options.
    """

    def __init__(
        self, job: Job, journal: Journal, sources: Sequence[str], lacks_picture: Callable[[Report], bool]
    ) -> None:
        self._job, self._journal, self._lacks_picture = job, journal, lacks_picture
        self._named = dict.fromkeys(sources)
        self._settings = job.settings()
        self._digest = settings_digest(self._settings)
        self._record: Record | None = None
        if journal.exists():
            journal.check_settings()
            self._record = Record(journal.path)
        elif os.path.isfile(journal.output):
            self._record = Record(journal.output)
        self._written = os.stat(journal.path).st_mtime_ns if journal.lacks_stamps() else None
        self._same_options = journal.exists()
        self.stale: Counter[str] = Counter()
        self.unchecked: list[str] = []
        self._redone: set[str] = set()
        earlier = self._record.sources if self._record else []
        planned = map(self._task_for, self._named | dict.fromkeys(earlier))
        self.tasks = [task for task in planned if task is not None]

    def begin(self) -> None:
        """Start the journal with the results that still hold."""
        if self._record and self._record.sources:
            self._journal.begin(self._kept(self._record))

    def _task_for(self, source: str) -> Task | None:
        earlier = self._survey(source)
        if earlier is None:
            return Task(source)
        is_gone = self._job.stdin is None if source == STDIN else not os.path.exists(source)
        if is_gone:
            self._check_orphan(earlier.first)
        elif reason := self._why_stale(earlier):
            self.stale[reason] += 1
            self._redone.add(source)
            return Task(source)
        if earlier.last.is_last or (is_gone and source not in self._named):
            return None
        return Task(source, earlier.last.frame + 1)

    def _survey(self, source: str) -> _Earlier | None:
        earlier = None
        for report in self._record.reports(source) if self._record else ():
            if report.found is not None and (plural := PLURALS[report.found.kind]) != self._job.kind:
                raise ValueError(f"cannot resume {self._journal.output!r}: it holds {plural}")
            earlier = earlier or _Earlier(report, report)
            earlier.last = report
            earlier.stamps.add(report.stamp)
            earlier.has_failure |= report.found is None
            earlier.lacks_picture |= source in self._named and self._lacks_picture(report)
        return earlier

    def _why_stale(self, earlier: _Earlier) -> str | None:
        source = earlier.first.source
        if earlier.has_failure:
            return "failed"
        if self._written is not None:  # only the dates can tell
            if source == STDIN or not os.path.isfile(source) or _last_change(source) > self._written:
                return "changed"
            if self._job.count_pages(source) != earlier.first.frames:
                return "had other pages"
        elif (stamp := earlier.first.stamp) is None or not stamp.startswith(self._digest):
            return "had other or unknown options"
        elif earlier.stamps != {self._stamp_now(source)}:
            return "changed"
        return "had no overlay" if earlier.lacks_picture else None

    def _check_orphan(self, report: Report) -> None:
        """The results of a file that is gone cannot be made again, so they are never dropped."""
        if self._same_options or report.found is None:
            return
        if report.stamp is None:
            self.unchecked.append(report.source)
        elif not report.stamp.startswith(self._digest):
            raise ValueError(
                f"cannot resume {self._journal.output!r}: {report.source!r} was searched with other options, "
                "and is not there to be searched again; repeat those options, or choose another output"
            )

    def _stamp_now(self, source: str) -> str | None:
        if source != STDIN and not os.path.isfile(source):  # reading a pipe would use it up
            return None
        try:
            with open_file(source, self._job.stdin if source == STDIN else None) as stream:
                return make_stamp(self._settings, stream)
        except (OSError, UnreadableFile):
            return None

    def _kept(self, record: Record) -> Iterator[Report]:
        for source in record.sources:
            if source in self._redone:  # a failure in its place is tried again if this run stops too
                yield Report(source, error="it has yet to be searched again")
            elif self._written is not None and os.path.isfile(source):
                yield from self._with_stamps(list(record.reports(source)))
            else:
                yield from record.reports(source)

    def _with_stamps(self, reports: list[Report]) -> list[Report]:
        """Reports from a journal without stamps, as they would be made today."""
        with open_file(reports[0].source) as stream:
            stamp = make_stamp(self._settings, stream)
            placements = read_placements(stream, reports[0].frames, self._job.reading)
        return [report._replace(stamp=stamp, placement=placements[report.frame]) for report in reports]


def _last_change(path: str) -> int:
    """A file that is moved or copied into place may keep its old date of modification, but not its ctime."""
    status = os.stat(path)
    return max(status.st_mtime_ns, status.st_ctime_ns)
