"""Videos, frame by frame: only one frame's pixels are held at a time."""

import os
import struct
from array import array
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from shapefind.io.pixels import upright
from shapefind.io.reading import ReadOptions, UnreadableFile, needs, peek

_CUT_SHORT = "the file ends early: it is a video cut short"
# The EXIF orientation for the signs of a, b, c and d in a display matrix, which maps (x, y) to
# (a x + c y, b x + d y).
_ORIENTATIONS = {
    **{(1, 0, 0, 1): 1, (-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4},
    **{(0, 1, 1, 0): 5, (0, 1, -1, 0): 6, (0, -1, -1, 0): 7, (0, -1, 1, 0): 8},
}


class _Look(NamedTuple):
    """How the stored frames become the ones that a player shows."""

    pixel_format: str
    filters: list[tuple[str, str]]
    orientation: int


class _Survey(NamedTuple):
    """The time of each frame that can be decoded, and why the others cannot."""

    times: np.ndarray
    fault: str | None


@dataclass(frozen=True)
class Frame:
    """A page of a video. Call it for its pixels."""

    video: "Video"
    index: int

    def __call__(self) -> np.ndarray:
        return self.video.decode(self.index)

    @property
    def time(self) -> float | None:
        """Seconds since the first frame. None for the page that stands for a damaged video's rest."""
        times = self.video.survey.times
        return float(times[self.index]) if self.index < len(times) else None


class Video(Sequence[Frame]):
    """The frames, which are quickest read in order. A damaged video has one more page, which raises."""

    def __init__(self, stream: BinaryIO, options: ReadOptions) -> None:
        with needs("av", "video"):
            import av
        self._av: Any = av
        self._stream, self._options = stream, options
        self._frames: Generator[np.ndarray, None, None] | None = None
        self._next = 0
        with self._explained():
            self._look = self._read_look()

    def __len__(self) -> int:
        return len(self.survey.times) + bool(self.survey.fault)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [Frame(self, number) for number in range(len(self))[index]]
        return Frame(self, index and range(len(self))[index])  # the first frame needs no survey

    @cached_property
    def survey(self) -> _Survey:
        """One pass of decoding without pixels. Headers and packets miscount trimmed and interlaced videos."""
        times, fault = array("d"), _CUT_SHORT if self._is_cut() else None
        try:
            with self._track() as track:
                track.codec_context.options = {"skip_loop_filter": "all", "skip_idct": "all"}
                step = 1 / float(track.guessed_rate or 25)
                for frame in track.container.decode(track):
                    if frame.is_corrupt:
                        fault = fault or f"the video is damaged from frame {len(times)} on"
                        break
                    following = times[-1] + step if times else 0.0
                    times.append(following if frame.time is None else frame.time)
                    if len(times) > self._options.max_pages:
                        limit = f"{self._options.max_pages:,}"
                        raise UnreadableFile(
                            f"it has more frames than the limit of {limit}: raise --max-pages"
                        )
        except self._av.FFmpegError:
            fault = fault or f"the video is damaged from frame {len(times)} on"
        ordered = np.sort(times)  # an AVI stamps frames in the order of storing, not of showing
        return _Survey((ordered - ordered[:1]).round(9), fault)

    def decode(self, index: int) -> np.ndarray:
        """The frame as it is shown. Going back means decoding again from the start."""
        known = self.survey if index or "survey" in vars(self) else None
        if known and index >= len(known.times):
            raise UnreadableFile(known.fault or _CUT_SHORT)
        frames, self._frames = self._frames, None  # after a fault, the next call starts anew
        if frames is None or index < self._next:
            frames, self._next = self._all_frames(), 0
        with self._explained():
            for _ in range(index + 1 - self._next):
                pixels = next(frames)
        # A decoder that is left open holds threads, which a later fork would inherit half of.
        if known and index + 1 < len(known.times):
            self._frames, self._next = frames, index + 1
        else:
            frames.close()
        return upright(pixels, self._look.orientation)

    def _all_frames(self) -> Generator[np.ndarray, None, None]:
        import imageio.v3 as imageio

        self._stream.seek(0)
        lenient: dict[str, Any] = {"metadata_errors": "ignore"}  # cameras write notes in any encoding
        with imageio.imopen(self._stream, "r", plugin="pyav", **lenient) as reader:
            for pixels in reader.iter(
                format=self._look.pixel_format, filter_sequence=self._look.filters or None
            ):
                yield pixels.copy()  # imageio's array is a view of the decoder's buffer

    def _read_look(self) -> _Look:
        with self._track() as track:
            self._options.allow("pixels", track.width * track.height)
            frame = next(track.container.decode(track))
            aspect = track.sample_aspect_ratio or 1
        matrix = frame.side_data.get("DISPLAYMATRIX")
        a, b, _, c, d = (
            np.sign(struct.unpack_from("5i", bytes(matrix))).tolist() if matrix else (1, 0, 0, 0, 1)
        )
        if (a, b, c, d) not in _ORIENTATIONS:
            raise UnreadableFile(
                "the video is to be shown turned by an angle that is no multiple of 90 degrees"
            )
        is_deep = max(component.bits for component in frame.format.components) > 8
        is_grey = frame.format.name.startswith("gray")
        pixel_format = ("gray16le" if is_deep else "gray") if is_grey else "rgb48le" if is_deep else "rgb24"
        # Camcorders store pixels that are not square, on which a circle would be an ellipse.
        width = round(frame.width * aspect)
        self._options.allow("pixels", width * frame.height)
        filters = [("scale", f"{width}:{frame.height}")] if width != frame.width else []
        return _Look(pixel_format, filters, _ORIENTATIONS[a, b, c, d])

    @contextmanager
    def _track(self) -> Iterator[Any]:
        """The first video track, opened anew."""
        self._stream.seek(0)
        with self._av.open(self._stream, "r", metadata_errors="ignore") as container:
            if not container.streams.video:
                raise UnreadableFile("it holds no video, only sound or other data")
            if container.streams.video[0].codec_context is None:
                raise UnreadableFile("it is a video in a codec that FFmpeg does not decode")
            yield container.streams.video[0]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (UnreadableFile, MemoryError):
            raise
        except (self._av.FFmpegError, OSError, StopIteration) as error:
            cause = getattr(error, "strerror", None) or "it has no frame"
            damaged = f"it is a damaged or unsupported video: {cause}"
            raise UnreadableFile(_CUT_SHORT if self._is_cut() else damaged) from error

    def _is_cut(self) -> bool:
        return _declared_size(self._stream) > self._stream.seek(0, os.SEEK_END)


def _declared_size(stream: BinaryIO) -> int:
    """The file's length by its container's own account, or 0. FFmpeg takes an early end for the end."""
    head = peek(stream, 256)
    if head.startswith(b"RIFF"):
        length = int.from_bytes(head[4:8], "little")
        return 0 if length == 2**32 - 1 else length + 8  # a writer to a pipe cannot fill it in
    if head.startswith(b"\x1a\x45\xdf\xa3"):
        start = head.find(b"\x18\x53\x80\x67") + 4  # Matroska's segment, whose length has a varying width
        width = 9 - head[start].bit_length() if 4 <= start < len(head) else 0
        unknown = 2 ** (7 * width) - 1
        length = int.from_bytes(head[start : start + width]) & unknown
        return 0 if length == unknown else start + width + length
    end = 0
    while len(box := stream.read(16)) >= 8 and box[4:8] in b"ftyp moov mdat moof free wide skip uuid".split():
        length = int.from_bytes(box[:4])
        length = int.from_bytes(box[8:]) if length == 1 else length
        if not 8 <= length < 2**60:
            break
        end = stream.seek(end + length)
    return end
