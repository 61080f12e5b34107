"""A video's frames come one at a time, as a player shows them, each with its time."""

import struct
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from picture_files import GREY, pages
from PIL import Image

from shapefind.batch.inputs import list_inputs
from shapefind.io.reading import DEFAULTS, UnreadableFile, open_file
from shapefind.io.sources import load, page_time, pages_of

av = pytest.importorskip("av")


def film(path, ticks, codec="libx264", pixel_format="yuv420p", aspect=None, **options):
    """Frame i is shown at ticks[i] / 25 seconds. It has the level 10 i, and a white top left corner."""
    with av.open(path, "w", options=options) as container:
        track = container.add_stream(codec, 25)
        track.width, track.height, track.pix_fmt = 96, 64, pixel_format
        if aspect:
            track.codec_context.sample_aspect_ratio = aspect
        for index, tick in enumerate(ticks):
            pixels = np.full((64, 96, 3), 10 * index % 250, np.uint8)
            pixels[:16, :16] = 255
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            frame.pts, frame.time_base = tick, Fraction(1, 25)
            container.mux(track.encode(frame))
        container.mux(track.encode())
    return path


def number(pixels):
    return round(np.median(pixels) / 10)


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [
        *[(suffix, "libx264") for suffix in ("mp4", "mov", "mkv", "avi", "ts", "m2ts")],
        *[("avi", "mpeg4"), ("webm", "libvpx"), ("mpg", "mpeg2video"), ("wmv", "wmv2")],
    ],
)
def test_every_frame_comes_with_its_time_in_any_order(tmp_path, suffix, codec):
    with open_file(film(tmp_path / f"a.{suffix}", range(12), codec)) as stream:
        frames = pages_of(stream, DEFAULTS)
        assert [number(frame()) for frame in frames] == list(range(12))
        assert [number(frames[index]()) for index in (7, 7, 2, -1, 0)] == [7, 7, 2, 11, 0]
        assert list(map(page_time, frames)) == pytest.approx(np.arange(12) / 25)


def test_times_follow_a_varying_rate_and_a_trimmed_start(tmp_path):
    with open_file(film(tmp_path / "a.mp4", [-2, -1, 0, 1, 5, 6, 20, 21, 22, 23, 24])) as stream:
        frames = pages_of(stream, DEFAULTS)
        assert [number(frame()) for frame in frames][:5] == [2, 3, 4, 5, 6]
        assert list(map(page_time, frames))[:5] == [0, 0.04, 0.2, 0.24, 0.8]


def test_a_picture_has_no_time(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "a.png")
    with open_file(tmp_path / "a.png") as stream:
        assert page_time(pages_of(stream, DEFAULTS)[0]) is None


@pytest.mark.parametrize(
    ("matrix", "show"),
    [
        ((0, 1, -1, 0), lambda stored: np.rot90(stored, -1)),  # a phone held upright
        ((0, -1, 1, 0), np.rot90),
        ((-1, 0, 0, -1), lambda stored: np.rot90(stored, 2)),
        ((-1, 0, 0, 1), np.fliplr),
    ],
)
def test_a_phones_video_is_turned(tmp_path, matrix, show):
    def packed(a, b, c, d):
        return struct.pack(">9i", a << 16, b << 16, 0, c << 16, d << 16, 0, 0, 0, 1 << 30)

    path = film(tmp_path / "a.mp4", range(2))
    before, _, after = path.read_bytes().rpartition(packed(1, 0, 0, 1))
    np.testing.assert_array_equal(pages(path, before + packed(*matrix) + after)[1], show(pages(path)[1]))


def test_oblong_pixels_are_made_square_and_depth_is_kept(tmp_path):
    assert load(film(tmp_path / "a.mp4", range(2), aspect=Fraction(4, 3))).shape == (64, 128, 3)
    assert load(film(tmp_path / "a.mkv", range(2), "ffv1", "yuv420p10le")).dtype == np.uint16
    assert load(film(tmp_path / "a.avi", range(2), "ffv1", "gray")).shape == (64, 96)


def test_a_long_video_is_not_held_in_memory(tmp_path):
    def peak(count):
        with open_file(film(tmp_path / "a.mp4", range(count))) as stream:
            tracemalloc.start()
            try:
                assert sum(frame().size > 0 for frame in pages_of(stream, DEFAULTS)) == count
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

    assert peak(200) < 20 * 64 * 96 * 3  # a tenth of what its frames would take


@pytest.mark.parametrize("suffix", ["mov", "mkv", "avi"])
def test_a_cut_video_gives_its_frames_and_then_says_so(tmp_path, suffix):
    path = film(tmp_path / f"a.{suffix}", range(24), "mjpeg", "yuvj420p", movflags="faststart")
    with open_file(path, path.read_bytes()[: path.stat().st_size * 3 // 4]) as stream:
        *frames, rest = pages_of(stream, DEFAULTS)
        assert [number(frame()) for frame in frames[:5]] == list(range(5))
        with pytest.raises(UnreadableFile, match="ends early"):
            rest()


def test_a_video_without_its_index_or_past_a_limit_names_the_cause(tmp_path):
    path = film(tmp_path / "a.mp4", range(5))
    with pytest.raises(UnreadableFile, match="ends early"):
        pages(path, path.read_bytes()[:400])
    for limit in "pages", "pixels":
        with pytest.raises(UnreadableFile, match=f"--max-{limit}"):
            pages(path, **{f"max_{limit}": 4})


def test_a_folder_gives_its_videos_and_scientific_pictures(tmp_path):
    film(tmp_path / "a.ts", range(2))
    for name in "b.dcm", "c.fits", "d.MOV", "notes.ts":
        (tmp_path / name).write_text("G" * 999)
    sources, _ = list_inputs([str(tmp_path)], recursive=False, is_output=lambda _: False)
    assert sources == [str(tmp_path / name) for name in ("a.ts", "b.dcm", "c.fits", "d.MOV")]
