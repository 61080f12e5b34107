"""Picture files give their pixels as they are shown, or a message that names the cause."""

import io
import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from picture_files import pages
from PIL import Image, ImageOps, PngImagePlugin

from shapefind.io.atomic import write_whole
from shapefind.io.edge_maps import edge_map_points
from shapefind.io.pixels import upright
from shapefind.io.reading import ReadOptions, UnreadableFile, open_file
from shapefind.io.sources import load, pages_of

RGB = np.random.default_rng(0).integers(0, 256, (24, 40, 3), np.uint8)
GREY = RGB[..., 0]
DEEP = RGB.astype(np.uint16) * 3 + 30_000
FORMATS = ["PNG", "JPEG", "TIFF", "BMP", "GIF", "WebP", "PPM"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.dat"


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_known_by_its_content(path, name):
    Image.fromarray(GREY).save(path, name, **{"JPEG": {"quality": 100}}.get(name, {"lossless": True}))
    np.testing.assert_allclose(np.atleast_3d(load(path))[..., 0], GREY, atol=2 * (name == "JPEG"))


@pytest.mark.parametrize("dtype", [bool, "u1", "i1", "u2", ">i2", "u4", "f2", "f4", "f8"])
def test_tiff_keeps_every_number_type(path, dtype):
    pixels = GREY > 99 if dtype is bool else (GREY // 2 - 50.0 * (np.dtype(dtype).kind != "u")).astype(dtype)
    tifffile.imwrite(path, pixels, photometric="minisblack", compression=None if dtype is bool else "lzw")
    np.testing.assert_array_equal(load(path), pixels)


@pytest.mark.parametrize("pixels", [DEEP, DEEP[..., 0]])
def test_sixteen_bits_are_not_cut_to_eight(path, pixels):
    netpbm = b"P%d 40 24 65535\n" % (pixels.ndim + 3) + pixels.astype(">u2").tobytes()
    for content in imagecodecs.png_encode(pixels.copy()), netpbm:
        np.testing.assert_array_equal(pages(path, content)[0], pixels)


@pytest.mark.parametrize("name", ["PNG", "TIFF", "BMP", "GIF"])
@pytest.mark.parametrize("mode", ["P", "1"])
def test_palettes_and_single_bits(path, name, mode):
    image = Image.fromarray(RGB).quantize(16) if mode == "P" else Image.fromarray(GREY > 99)
    image.save(path, name)
    pixels = np.atleast_3d(load(path))
    shown = np.broadcast_to(pixels * 255 if pixels.dtype == bool else pixels, RGB.shape)
    np.testing.assert_array_equal(shown, image.convert("RGB"))


@pytest.mark.parametrize("name", ["TIFF", "JPEG"])
def test_cmyk_becomes_rgb(path, name):
    Image.new("CMYK", (16, 16), (255, 0, 100, 51)).save(path, name)
    np.testing.assert_allclose(load(path)[8, 8], [0, 204, 124], atol=2)


def test_white_as_zero_and_planar_colour(path):
    tifffile.imwrite(path, GREY, photometric="miniswhite")
    np.testing.assert_array_equal(load(path), 255 - GREY)
    tifffile.imwrite(path, RGB.transpose(2, 0, 1), photometric="rgb", planarconfig="separate")
    np.testing.assert_array_equal(load(path), RGB)


@pytest.mark.parametrize("name", ["PNG", "TIFF", "JPEG"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_as_viewers_turn_it(path, name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(GREY).save(path, name, exif=exif)
    with Image.open(io.BytesIO(path.read_bytes())) as image:
        np.testing.assert_array_equal(load(path), ImageOps.exif_transpose(image))


@pytest.mark.parametrize("name", ["TIFF", "GIF", "PNG", "WebP"])
def test_three_grey_pages_are_not_colour(path, name):
    first, *rest = (Image.fromarray(RGB[..., page]) for page in range(3))
    first.save(path, name, save_all=True, append_images=rest, lossless=True)
    np.testing.assert_array_equal(np.dstack([np.atleast_3d(page)[..., 0] for page in pages(path)]), RGB)
    with pytest.raises(UnreadableFile, match="3 pages.*--max-pages"):
        pages(path, max_pages=2)


def test_a_phone_photo_with_a_second_picture_inside_is_one_page(path):
    preview = Image.fromarray(RGB[::2, ::2])
    Image.fromarray(RGB).save(path, "MPO", save_all=True, append_images=[preview])
    assert [page.shape for page in pages(path)] == [RGB.shape]


def test_heic_is_read_or_names_its_extra(path, monkeypatch):
    pytest.importorskip("pillow_heif").from_pillow(Image.new("RGB", (64, 48), (200, 90, 30))).save(path)
    np.testing.assert_allclose(load(path), np.broadcast_to([200, 90, 30], (48, 64, 3)), atol=4)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(UnreadableFile, match="pip install pillow-heif"):
        load(path)


def test_heic_keeps_its_depth_and_gives_its_primary_picture_first(path):
    heif = pytest.importorskip("pillow_heif")
    levels = (500 + RGB.astype("<u2") % 4) << 6
    file = heif.from_pillow(Image.new("RGB", (64, 48)))
    file.add_frombytes("RGB;16", (40, 24), levels.tobytes())
    file.save(path, quality=-1, chroma=444, matrix_coefficients=0, primary_index=1)
    primary, other = pages(path)
    np.testing.assert_array_equal(primary >> 6, levels >> 6)
    assert other.shape == (48, 64, 3)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_heic_is_turned_once(path, orientation):
    image = Image.fromarray(RGB[:23, :37])
    image.getexif()[274] = orientation
    image.info["exif"] = image.getexif().tobytes()
    heif = pytest.importorskip("pillow_heif").from_pillow(image)
    heif.save(path, quality=-1, chroma=444, matrix_coefficients=0, exif=image.info["exif"])
    stored = np.asarray(heif[0])[:, : heif.size[0]]
    np.testing.assert_array_equal(load(path), upright(stored, orientation))


@pytest.mark.parametrize("name", ["PNG", "JPEG", "WebP", "TIFF", "Lab TIFF"])
@pytest.mark.parametrize("orientation", [None, 8])
def test_only_exif_turns_a_picture_and_xmp_does_not(path, name, orientation):
    xmp = '<rdf:Description tiff:Orientation="6"/>'
    exif, text = Image.Exif(), PngImagePlugin.PngInfo()
    exif.update({274: orientation} if orientation else {})
    exif.update({700: xmp.encode()} if "TIFF" in name else {})
    text.add_itxt("XML:com.adobe.xmp", xmp)
    image = Image.fromarray(RGB).convert("LAB" if name == "Lab TIFF" else "RGB")
    image.save(path, name.split()[-1], exif=exif, xmp=xmp.encode(), pnginfo=text)
    shape = (40, 24, 3) if orientation else (24, 40, 3)
    assert load(path).shape == shape
    if "TIFF" not in name:
        with Image.open(path) as opened:
            assert load(opened).shape == shape


@pytest.mark.parametrize("kind", [b"zTXt", b"iTXt", b"iCCP"])
@pytest.mark.parametrize("place", [33, -12])
def test_a_long_note_in_a_png_does_no_harm(path, kind, place):
    note = kind + (b"note\0\1\0\0\0" if kind == b"iTXt" else b"note\0\0") + zlib.compress(b"a" * 3_000_000)
    chunk = struct.pack(">I", len(note) - 4) + note + struct.pack(">I", zlib.crc32(note))
    for pixels in GREY, DEEP:
        content = bytes(imagecodecs.png_encode(pixels.copy()))
        np.testing.assert_array_equal(pages(path, content[:place] + chunk + content[place:])[0], pixels)


def png_header(width, height):
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">II", zlib.crc32(header), 99) + b"IDAT"


def test_the_limit_on_pixels_is_judged_by_the_header_and_admits_a_phone_photo(path):
    with open_file(path, png_header(16_320, 12_240)) as stream:
        assert len(pages_of(stream, ReadOptions())) == 1
    with pytest.raises(UnreadableFile, match="10,000,000,000 pixels.*--max-pixels"):
        pages(path, png_header(100_000, 100_000))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_cut_file_says_so(path, name, share):
    Image.fromarray(RGB).save(path, name)
    with pytest.raises(UnreadableFile, match="picture.dat: the file ends early"):
        pages(path, path.read_bytes()[: int(share * path.stat().st_size)])


@given(st.sampled_from(FORMATS), st.integers(0, 200), st.binary(min_size=1, max_size=4))
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_header_gives_a_picture_or_a_message(path, name, place, junk):
    Image.fromarray(RGB).save(path, name)
    content = path.read_bytes()
    try:
        read = pages(path, content[:place] + junk + content[place + len(junk) :], max_pixels=10**6)
    except UnreadableFile as error:
        assert error.cause
    else:
        assert all(page.ndim in (2, 3) for page in read)


@pytest.mark.parametrize(
    "source", [None, "x".split(), np.zeros(5), np.zeros((4, 9, 9)), np.zeros((4, 4), complex)]
)
def test_what_is_no_picture_is_refused(source):
    with pytest.raises(ValueError, match="source"):
        load(source)


def test_an_edge_map_may_be_bright_dark_coloured_or_in_alpha():
    edges = np.eye(20, dtype=bool)
    none = np.zeros_like(edges)
    for pixels in (
        edges,
        edges * 7,
        255 - 255 * edges,
        np.dstack([none, edges, none]),
        np.dstack([none, edges]),
    ):
        np.testing.assert_array_equal(edge_map_points(pixels).to_mask(), edges)
    with pytest.raises(UnreadableFile, match="no binary edge map"):
        edge_map_points(GREY)


def test_a_failed_write_leaves_the_old_file_and_no_other(path):
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), write_whole(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
