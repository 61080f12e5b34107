"""The work on one file, which is the same in this process, in a worker and on a cluster."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import lru_cache, partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

import shapefind
from shapefind.batch.stamps import make_stamp, plain_settings
from shapefind.io.edge_maps import edge_map_points
from shapefind.io.pictures import encode_picture
from shapefind.io.placement import read_placements
from shapefind.io.reading import DEFAULTS, ReadOptions, cause_of, open_file
from shapefind.io.report import Report
from shapefind.io.sources import Loaded, pages_of
from shapefind.results import Detections

STDIN = "-"
# These change no shape that is found. Every other field, option and way of reading is part of the stamp.
_NEUTRAL = frozenset({"stdin", "overlay_name", "threads", "max_pixels", "max_pages", "max_points"})


class Task(NamedTuple):
    """A file, from this page on."""

    source: str
    first_frame: int = 0


class Outcome(NamedTuple):
    """A page's report, and the content of its overlay's file if one is wanted."""

    report: Report
    overlay: bytes | None = None


@dataclass(frozen=True)
class Job:
    """What to do with every file. `mask` and `stdin` are contents, so that a worker needs nothing else."""

    kind: str
    options: Mapping[str, Any]
    classic: bool = False
    edge_map: bool = False
    reading: ReadOptions = DEFAULTS
    mask: bytes | None = None
    stdin: bytes | None = None
    overlay_name: str | None = None  # only its suffix counts

    def settings(self) -> dict[str, Any]:
        """All that decides the results, and so must not change on resuming."""
        own = dict(vars(self))
        nested = {**own.pop("options"), **asdict(own.pop("reading")), "command": own.pop("kind")}
        return plain_settings({name: value for name, value in (own | nested).items() if name not in _NEUTRAL})

    def count_pages(self, source: str) -> int:
        """From the file's headers; 0 if it is unreadable, or a pipe, which can be read only once."""
        if source != STDIN and not os.path.isfile(source):
            return 0
        try:
            with open_file(source, self.stdin if source == STDIN else None) as stream:
                return len(pages_of(stream, self.reading))
        except (OSError, ValueError):
            return 0

    def check(self) -> None:
        """Raise the ValueError of a bad option now, and not once for every file."""
        self._find(np.zeros((8, 8), np.uint8), **{k: v for k, v in self.options.items() if k != "roi"})

    def warm_up(self) -> None:
        """Load or compile the kernels, so that forked workers inherit them and no time limit counts it."""
        x, y = np.ogrid[-24:24, -24:24]
        picture = np.uint8(200) * ((np.hypot(x, y) < 12) | (x > 18))
        self._find(picture, **({} if self.classic else {"threads": 1}))

    def run(
        self, task: Task, content: bytes | None = None, progress: Callable[[float], None] | None = None
    ) -> Iterator[Outcome]:
        """One outcome for each page, or one for a file that cannot be opened. It raises no Exception."""
        try:
            with open_file(task.source, self.stdin if task.source == STDIN else content) as stream:
                pages = pages_of(stream, self.reading)
                with _position_kept(stream):
                    stamp = make_stamp(self.settings(), stream)
                    placements = read_placements(stream, len(pages), self.reading)
                for frame in range(task.first_frame, len(pages)):
                    within = progress and partial(_page_progress, progress, frame, len(pages))
                    place = Report(task.source, frame, len(pages), placement=placements[frame], stamp=stamp)
                    yield self._page(place, pages[frame], within)
        except Exception as error:
            yield failed(task, cause_of(error))

    def _page(self, place: Report, read: Callable[[], Loaded], progress: Any) -> Outcome:
        try:
            page = read()
            source = edge_map_points(page) if self.edge_map and isinstance(page, np.ndarray) else page
            extra = {} if self.mask is None else {"mask": decode_mask(self.mask, self.reading)}
            found = self._find(source, **self.options, **extra, progress=progress)
            overlay = self.overlay_name and encode_picture(self.overlay_name, shapefind.draw(page, found))
        except Exception as error:
            return Outcome(Report(place.source, place.frame, place.frames, error=cause_of(error)))
        # The picture stays behind: results are passed between processes, and wait for their turn.
        found = replace(found, searched=dict(found.searched), _image=None)
        return Outcome(place._replace(found=found), overlay or None)

    def _find(self, source: Loaded, **options: Any) -> Detections[Any]:
        if self.classic:
            from shapefind.fits.classic import classic_circles

            return classic_circles(source, **{k: v for k, v in options.items() if k != "threads"})
        return getattr(shapefind, f"find_{self.kind}")(source, **options)


def failed(task: Task, cause: str) -> Outcome:
    return Outcome(Report(task.source, error=cause))


def read_content(path: str | os.PathLike[str]) -> bytes:
    with open(path, "rb") as stream:
        return stream.read()


@lru_cache(maxsize=1)
def decode_mask(content: bytes, reading: ReadOptions) -> np.ndarray:
    with open_file("the mask", content) as stream:
        mask = pages_of(stream, reading)[0]()
    if not isinstance(mask, np.ndarray):
        raise ValueError("mask must be a picture, not a table of points")
    return mask


@contextmanager
def _position_kept(stream: BinaryIO) -> Iterator[None]:
    """A decoder that has read its header may go on from where it stopped."""
    position = stream.tell()
    yield
    stream.seek(position)


def _page_progress(progress: Callable[[float], None], frame: int, frames: int, share: float) -> None:
    progress((frame + share) / frames)
