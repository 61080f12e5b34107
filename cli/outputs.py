"""Where a run's results and overlays go."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from shapefind.batch.job import PageResult, Task
from shapefind.batch.journal import is_journal, journal_path
from shapefind.batch.names import NumberedFile, OutputFolder
from shapefind.cli.console import is_stdout, say
from shapefind.cli.options import Writing
from shapefind.io.atomic import is_device
from shapefind.io.authorship import is_ours
from shapefind.io.formats import FORMATS, Format, Render, choose_format
from shapefind.io.guard import Guard, RefusedOutput
from shapefind.io.pictures import PICTURE_SUFFIXES, format_to_write
from shapefind.io.report import Layout, Report


class Outputs:
    """`many` says that the command line names more than one file, or a folder or a pattern."""

    def __init__(self, kind: str, writing: Writing, many: bool, tracks: bool) -> None:
        self._format = choose_format(writing.format, writing.output, writing.coordinates)
        self._render_pages = _renderer(self._format, writing.summary, tracks)
        self.path = None if is_stdout(writing.output) else writing.output
        self._force = writing.force
        self._overlays: OutputFolder | NumberedFile | None = None
        self._documents = None
        self._remarks: set[str] = set()
        if writing.overlay is not None and (many or _names_a_folder(writing.overlay)):
            self._overlays = _folder("overlay", writing.overlay, kind, ".png")
        elif writing.overlay is not None:
            format_to_write(writing.overlay)
            self._overlays = NumberedFile(writing.overlay)
        if self._format.one_file and (many or (self.path and os.path.isdir(self.path))):
            self._documents = _folder("output", self.path, kind, self._format.suffixes[0])
        if self._format is FORMATS["imagej"] and self.path is None and sys.stdout.isatty():
            raise ValueError("an ImageJ ROI set is a zip archive: name it with -o")
        if self.shows_pictures and self.path is None and sys.stdout.isatty():
            raise ValueError("a report is a page for a browser: name it, as in -o report.html")
        self._folders = [f for f in (self._overlays, self._documents) if isinstance(f, OutputFolder)]

    @property
    def overlay_name(self) -> str | None:
        """A name with the suffix of the overlays' format."""
        return f"overlay{self._overlays.suffix}" if self._overlays else None

    @property
    def shows_pictures(self) -> bool:
        return self._format is FORMATS["html"]

    @property
    def resumable(self) -> bool:
        return self.path is not None and not is_device(self.path)

    def holds(self, path: str) -> bool:
        """Whether an earlier run like this one wrote `path`: as its output, as its journal or in a folder."""
        if self.path and os.path.abspath(path) == os.path.abspath(self.path):
            return os.path.isfile(path) and is_ours(path)
        if self.path and os.path.abspath(path) == os.path.abspath(journal_path(self.path)):
            return is_journal(path)
        return any(folder.holds(path) for folder in self._folders)

    def prepare(self, sources: Sequence[str], other_inputs: Sequence[str | None]) -> None:
        """Learn the inputs. It must come before all that follows."""
        self.guard = Guard([*sources, *other_inputs], force=self._force)
        for folder in self._folders:
            folder.prepare(sources)

    def check(self, tasks: Sequence[Task], count_pages: Callable[[str], int]) -> None:
        """Before the work, refuse what the guard would refuse after it, and make the folders."""
        if self._overlays:
            for task in tasks:
                self._check_overlays(self._overlays, task, count_pages)
        if self._documents:
            for task in tasks:
                self.guard.check(self._documents.path(task.source))
        for folder in self._folders:
            os.makedirs(folder.folder, exist_ok=True)
        if isinstance(self._overlays, NumberedFile):
            self.guard.reserve(self._overlays.first)
        if not self._documents:
            self.guard.reserve(self.path)
        if self.path and self.resumable:
            self.guard.reserve(journal_path(self.path), recognise=is_journal)

    def _check_overlays(
        self, overlays: OutputFolder | NumberedFile, task: Task, count_pages: Callable[[str], int]
    ) -> None:
        """A file is opened to count its pages only if a name that it might need is taken."""
        for frame in None, *overlays.existing_pages(task.source):
            path = overlays.path(task.source, frame)
            try:
                self.guard.check(path)
            except RefusedOutput:
                frames = count_pages(task.source)
                pages = [None] if frames == 1 else range(task.first_frame, frames)
                if any(overlays.path(task.source, page) == path for page in pages):
                    raise

    def lacks_picture(self, report: Report) -> bool:
        """Whether an earlier result is without the overlay or the preview that this run needs."""
        if self.shows_pictures and report.preview is None:
            return True
        return self._overlays is not None and not os.path.exists(_overlay_path(self._overlays, report))

    def save_overlay(self, result: PageResult) -> None:
        if result.overlay is None or self._overlays is None:
            return
        path = _overlay_path(self._overlays, result.report)
        if isinstance(self._overlays, OutputFolder):
            os.makedirs(os.path.dirname(path), exist_ok=True)
        if isinstance(self._overlays, OutputFolder) or path != self._overlays.first:
            self.guard.check_unreserved(path)
        self.guard.write(path, result.overlay)

    def write(self, reports: Iterable[Report], layout: Layout) -> None:
        """To standard output as they come, or to files that are written whole."""
        if self._documents:
            for source, pages in groupby(reports, lambda report: report.source):
                path = self._documents.path(source)
                os.makedirs(os.path.dirname(path), exist_ok=True)
                self.guard.write(path, self._render(pages, layout))
        elif self.path is not None:
            self.guard.write(self.path, self._render(reports, layout))
        else:
            for chunk in self._render(reports, layout):
                # Text goes by sys.stdout, which a progress bar takes over to print above itself.
                if isinstance(chunk, str):
                    sys.stdout.write(chunk)
                else:
                    sys.stdout.buffer.write(chunk)
                sys.stdout.flush()

    def _render(self, reports: Iterable[Report], layout: Layout) -> Iterator[str] | Iterator[bytes]:
        return self._render_pages(map(self._remark_on, reports), layout)

    def _remark_on(self, report: Report) -> Report:
        """Each remark is made once, on the first page that calls for it."""
        remark = self._format.remark(report) if report.found else None
        if remark and remark not in self._remarks:
            self._remarks.add(remark)
            say(f"{report.source}: {remark}")
        return report


def _renderer(chosen: Format, summary: bool, tracks: bool) -> Render:
    render = chosen.summary if summary else chosen.render
    if render is None:
        raise ValueError("summary must be written as a table, CSV or JSON")
    if tracks and (render is not chosen.render or not chosen.has_columns):
        raise ValueError("track must be left out with --summary, SVG or ImageJ, which have no column for it")
    return render


def _overlay_path(overlays: OutputFolder | NumberedFile, report: Report) -> str:
    return overlays.path(report.source, report.frame if report.frames > 1 else None)


def _names_a_folder(path: str) -> bool:
    return os.path.isdir(path) or (bool(path) and path != "-" and not os.path.splitext(path)[1])


def _folder(option: str, path: str | None, kind: str, suffix: str) -> OutputFolder:
    ending = os.path.splitext(path or "")[1].lower()
    if not path or path == "-" or (ending in {*PICTURE_SUFFIXES, suffix} and not os.path.isdir(path)):
        given = f", not {path!r}" if path else ""
        raise ValueError(f"{option} must name a folder{given}: each of several inputs gets its own {suffix}")
    return OutputFolder(path, kind, suffix)
