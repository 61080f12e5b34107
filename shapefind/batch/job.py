"""The work on one file, which is the same in this process, in a worker and on a cluster."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import lru_cache, partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

import shapefind
from shapefind.batch.scales import Reference, in_pixels, square_scale, without_units
from shapefind.batch.stamps import content_digest, make_stamp, plain_settings
from shapefind.io.edge_maps import edge_map_points
from shapefind.io.html_report.preview import make_preview
from shapefind.io.pictures import encode_picture, picture_format
from shapefind.io.pixel_size import pixel_size_reader
from shapefind.io.placement import read_placements
from shapefind.io.reading import DEFAULTS, ReadOptions, UnreadableFile, cause_of, open_file
from shapefind.io.report import Report
from shapefind.io.sources import Loaded, page_time, pages_of
from shapefind.measure.units import Length
from shapefind.results import Detections, Scale

STDIN = "-"
# These change no shape that is found. Every other field, option and way of reading is part of the stamp.
_NEUTRAL = frozenset(
    {"stdin", "overlay_name", "previewed_files", "threads", "max_pixels", "max_pages", "max_points"}
)
_SAME_SHAPE = 0.02  # the share by which two searches may differ on the size of the reference
_Searched = tuple[Loaded, Detections[Any]]


class Task(NamedTuple):
    """A file, from this page on."""

    source: str
    first_frame: int = 0


class PageResult(NamedTuple):
    """A page's report, and the content of its overlay's file if one is wanted."""

    report: Report
    overlay: bytes | None = None


class FirstPicture(NamedTuple):
    """The picture in which the examples of `like` lie. Unless they are measured, it is the only one."""

    digest: str
    examples: Any = None
    scale: Scale = Scale()

    def examples_at(self, scale: Scale) -> Any:
        """The examples as large as they are in a picture of this scale."""
        pixel_size, unit, examples = self.scale.pixel_size, self.scale.unit, self.examples
        if scale == self.scale or pixel_size is None or unit is None:
            return examples
        zoom = in_pixels("like", Length(pixel_size, unit), scale)
        return examples._replace(axes=zoom * examples.axes, fitted_axes=zoom * examples.fitted_axes)


@dataclass(frozen=True)
class Job:
    """What to do with every file. `mask` and `stdin` are contents, so that a worker needs nothing else.

    With `pixel_size` or `reference`, each file has its own scale, and `options` may hold Lengths.
    """

    kind: str
    options: Mapping[str, Any]
    classic: bool = False
    edge_map: bool = False
    reading: ReadOptions = DEFAULTS
    mask: bytes | None = None
    stdin: bytes | None = None
    overlay_name: str | None = None  # only its suffix counts
    pixel_size: str | None = None  # "auto" reads it from each page
    reference: Reference | None = None
    previewed_files: int = 0  # how many share an HTML report
    first_picture: FirstPicture | None = None

    def settings(self) -> dict[str, Any]:
        """All that decides the results, and so must not change on resuming."""
        own = dict(vars(self))
        if first := own.pop("first_picture"):
            own["first picture for --like"] = f"one whose SHA-256 begins with {first.digest}"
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

    def is_video(self, source: str) -> bool:
        """False also for an unreadable file, and for a pipe."""
        if source == STDIN or os.path.isfile(source):
            with (
                suppress(OSError, ValueError),
                open_file(source, self.stdin if source == STDIN else None) as stream,
            ):
                return picture_format(stream) == "video"
        return False

    def check(self) -> None:
        """Raise the ValueError of a bad option now, and not once for every file."""
        options = {k: v for k, v in without_units(self.options).items() if k not in ("roi", "like")}
        self._find(np.zeros((8, 8), np.uint8), **options)

    def with_examples(self, source: str, *, measured: bool) -> "Job":
        """The job whose `like` points into the first page of `source`. Measured, it serves other pages."""
        if source != STDIN and os.path.exists(source) and not os.path.isfile(source):
            raise ValueError(f"like must have its examples in a file or in {STDIN}, not in a pipe: {source}")
        with open_file(source, self.stdin if source == STDIN else None) as stream:
            first = FirstPicture(content_digest(stream))
        if measured:
            try:
                page, scale = self.first_page(source)
                found = self._search(page, self.options, scale, None)
            except ValueError as error:
                cause = f"{cause_of(error)} (the examples of --like are taken from this first picture)"
                raise UnreadableFile(cause, source) from None
            if found.interrupted:
                raise KeyboardInterrupt
            first = first._replace(examples=found._examples, scale=scale)
        return replace(self, first_picture=first)

    def first_page(self, source: str) -> tuple[Loaded, Scale]:
        """A file's first page, and its scale if that is measured."""
        with open_file(source, self.stdin if source == STDIN else None) as stream:
            pages, scale = pages_of(stream, self.reading), Scale()
            if self.pixel_size:
                with _position_kept(stream):
                    scale = square_scale(pixel_size_reader(stream, self.reading)(0))
            page = pages[0]()
        if self.reference:
            scale = self._measure_reference(self.reference, Report(source), page, None)[0].scale
        return page, scale

    def explain(self, page: Loaded, scale: Scale, shape: tuple[Any, ...]) -> Any:
        """The `Explanation` of a rough shape on this page."""
        source, options = self._arguments(page, self.options, scale)
        return shapefind.explain(source, in_pixels("explain", shape, scale), **options)

    def warm_up(self) -> None:
        """Load or compile the kernels, so that forked workers inherit them and no time limit counts it."""
        x, y = np.ogrid[-24:24, -24:24]
        picture = np.uint8(200) * ((np.hypot(x, y) < 12) | (x > 18))
        self._find(picture, **({} if self.classic else {"threads": 1}))

    def run(
        self, task: Task, content: bytes | None = None, progress: Callable[[float], None] | None = None
    ) -> Iterator[PageResult]:
        """One result for each page, or one for a file that cannot be opened. It raises no Exception."""
        try:
            with open_file(task.source, self.stdin if task.source == STDIN else content) as stream:
                yield from self._pages(task, stream, progress)
        except Exception as error:
            yield failed(task, cause_of(error))

    def _pages(
        self, task: Task, stream: BinaryIO, progress: Callable[[float], None] | None
    ) -> Iterator[PageResult]:
        pages = pages_of(stream, self.reading)
        read_pixel_size = pixel_size_reader(stream, self.reading)
        with _position_kept(stream):
            place = Report(task.source, 0, len(pages), stamp=make_stamp(self.settings(), stream))
            placements = read_placements(stream, len(pages), self.reading)
        first_page = None
        if self.reference:  # the first page's scale serves all, as the reference may move in a video
            within = progress and partial(_page_progress, progress, 0, len(pages))
            place, first_page = self._measure_reference(self.reference, place, pages[0](), within)
        for frame in range(task.first_frame, len(pages)):
            within = progress and partial(_page_progress, progress, frame, len(pages))
            page = place._replace(frame=frame, placement=placements[frame], time=page_time(pages[frame]))
            if self.pixel_size:
                with _position_kept(stream):
                    page = page._replace(scale=square_scale(read_pixel_size(frame)), scale_from="the file")
            yield self._page(page, pages[frame], within, None if frame else first_page)
            first_page = None

    def _measure_reference(
        self, reference: Reference, place: Report, page: Loaded, progress: Any
    ) -> tuple[Report, _Searched]:
        """The place with its scale. Lengths with units wait for the scale, so they take a second search."""
        # The reference is seldom one of the things that are like the examples.
        options = {name: value for name, value in without_units(self.options).items() if name != "like"}
        is_final = len(options) == len(self.options)
        found = self._search(page, options if is_final else options | {"max_count": None}, Scale(), progress)
        if found.interrupted:
            raise KeyboardInterrupt
        scale, shape = reference.measure(found)
        if not is_final:
            found = self._search(page, self.options, scale, progress)
            with suppress(ValueError):  # the lengths may well leave the reference out
                again = reference.measure(found)
                if math.isclose(again[0].pixel_size or 0, scale.pixel_size or 0, rel_tol=_SAME_SHAPE):
                    scale, shape = again
        return place._replace(scale=scale, scale_from=shape), (page, found)

    def _page(
        self, place: Report, read: Callable[[], Loaded], progress: Any, searched: _Searched | None = None
    ) -> PageResult:
        try:
            page, found = searched or (
                page := read(),
                self._search(page, self.options, place.scale, progress),
            )
            overlay = self.overlay_name and encode_picture(self.overlay_name, shapefind.draw(page, found))
            if self.previewed_files:
                place = place._replace(preview=make_preview(page, found, self.previewed_files * place.frames))
        except Exception as error:
            return PageResult(place.failed(cause_of(error)))
        # The picture stays behind: results are passed between processes, and wait for their turn.
        found = replace(
            found, searched=dict(found.searched), _image=None, _held_back_table=None, _examples=None
        )
        return PageResult(place._replace(found=found), overlay or None)

    def _search(
        self, page: Loaded, options: Mapping[str, Any], scale: Scale, progress: Any
    ) -> Detections[Any]:
        source, keywords = self._arguments(page, options, scale)
        return self._find(source, **keywords, progress=progress)

    def _arguments(
        self, page: Loaded, options: Mapping[str, Any], scale: Scale
    ) -> tuple[Loaded, dict[str, Any]]:
        """What the finder is given."""
        source = edge_map_points(page) if self.edge_map and isinstance(page, np.ndarray) else page
        keywords = {name: in_pixels(name, value, scale) for name, value in options.items()}
        if self.mask is not None:
            keywords["mask"] = decode_mask(self.mask, self.reading)
        if "like" in keywords and self.first_picture and self.first_picture.examples is not None:
            keywords["like"] = self.first_picture.examples_at(scale)
        return source, keywords

    def _find(self, source: Loaded, **options: Any) -> Detections[Any]:
        if self.classic:
            from shapefind.fits.classic import classic_circles

            return classic_circles(source, **{k: v for k, v in options.items() if k != "threads"})
        return getattr(shapefind, f"find_{self.kind}")(source, **options)


def failed(task: Task, cause: str) -> PageResult:
    return PageResult(Report(task.source, error=cause))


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
