"""Where a run's results and overlays go."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby

from shapefind.batch.inputs import OutputFolder
from shapefind.batch.job import Outcome
from shapefind.batch.journal import journal_path
from shapefind.cli.console import check_outputs, is_stdout
from shapefind.cli.options import Writing
from shapefind.io.atomic import is_device, write_whole
from shapefind.io.formats import FORMATS, choose_format
from shapefind.io.pictures import PICTURE_SUFFIXES, format_to_write
from shapefind.io.report import Report
from shapefind.results import KINDS, Scale


class Outputs:
    """`many` says that the command line names more than one file, or a folder or a pattern."""

    def __init__(self, kind: str, writing: Writing, many: bool) -> None:
        self._kind, self._scale = KINDS[kind], Scale(writing.pixel_size, writing.unit)
        self._format = choose_format(writing.format, writing.output)
        self.path = None if is_stdout(writing.output) else writing.output
        self._overlay = writing.overlay
        self._overlays = self._documents = None
        self._inputs: Sequence[str | None] = ()
        if self._overlay is not None and (many or _names_a_folder(self._overlay)):
            self._overlays = _folder("overlay", self._overlay, kind, ".png")
        elif self._overlay is not None:
            format_to_write(self._overlay)
        if self._format.one_file and (many or (self.path and os.path.isdir(self.path))):
            self._documents = _folder("output", self.path, kind, self._format.suffixes[0])
        if self._format is FORMATS["imagej"] and self.path is None and sys.stdout.isatty():
            raise ValueError("an ImageJ ROI set is a zip archive: name it with -o")

    @property
    def overlay_name(self) -> str | None:
        """A name with the suffix of the overlays' format."""
        return "overlay.png" if self._overlays else self._overlay

    @property
    def resumable(self) -> bool:
        return self.path is not None and not is_device(self.path)

    def holds(self, path: str) -> bool:
        """Whether an earlier run like this one wrote `path` into one of its folders, or as its journal."""
        if self.path and path.endswith(".partial"):
            return os.path.abspath(path) == os.path.abspath(journal_path(self.path))
        return any(folder.holds(path) for folder in (self._overlays, self._documents) if folder)

    def check(self, sources: Sequence[str], mask: str | None) -> None:
        """Refuse outputs that cannot be written, or that would replace an input."""
        self._inputs = [*sources, mask]
        files = [None if self._documents else self.path, None if self._overlays else self._overlay]
        journal = journal_path(self.path) if self.path and self.resumable else None
        folders = [folder for folder in (self._overlays, self._documents) if folder]
        for folder in folders:
            folder.prepare(sources)
            if mask is not None and folder.holds(mask):
                raise ValueError(f"an output in {folder.folder!r} could replace the mask {mask!r}")
        for folder in folders:
            os.makedirs(folder.folder, exist_ok=True)
        check_outputs([*files, journal], self._inputs)

    def save_overlay(self, outcome: Outcome) -> None:
        report, path = outcome.report, self._overlay
        if outcome.overlay is None or path is None:
            return
        if self._overlays:
            path = self._overlays.make_path(report.source, report.frame if report.frames > 1 else None)
        elif report.frame:
            stem, suffix = os.path.splitext(path)
            path = f"{stem}-{report.frame}{suffix}"
            check_outputs([path], self._inputs)
        with write_whole(path) as stream:
            stream.write(outcome.overlay)

    def write(self, reports: Iterable[Report]) -> None:
        """To standard output as they come, or to files that are written whole."""
        if self._documents:
            for source, pages in groupby(reports, lambda report: report.source):
                self._write_file(self._documents.make_path(source), pages)
        elif self.path is not None:
            self._write_file(self.path, reports)
        else:
            for chunk in self._render(reports):
                # Text goes by sys.stdout, which a progress bar takes over to print above itself.
                if isinstance(chunk, str):
                    sys.stdout.write(chunk)
                else:
                    sys.stdout.buffer.write(chunk)
                sys.stdout.flush()

    def _render(self, reports: Iterable[Report]) -> Iterator[str] | Iterator[bytes]:
        return self._format.render(reports, self._kind, self._scale)

    def _write_file(self, path: str, reports: Iterable[Report]) -> None:
        chunks = (chunk.encode() if isinstance(chunk, str) else chunk for chunk in self._render(reports))
        first = next(chunks, None)
        if first is not None:  # an input that failed has no drawing
            with write_whole(path) as stream:
                stream.writelines(chain([first], chunks))


def _names_a_folder(path: str) -> bool:
    return os.path.isdir(path) or (bool(path) and path != "-" and not os.path.splitext(path)[1])


def _folder(option: str, path: str | None, kind: str, suffix: str) -> OutputFolder:
    ending = os.path.splitext(path or "")[1].lower()
    if not path or path == "-" or (ending in {*PICTURE_SUFFIXES, suffix} and not os.path.isdir(path)):
        raise ValueError(f"{option} must name a folder, as each of several inputs gets its own {suffix} file")
    return OutputFolder(path, kind, suffix)
