"""Maps, slides, stacks and raw files: each gives the pages that its own programs show."""

import struct

import numpy as np
import pytest
import tifffile
from picture_files import GREY, RGB, STACK, assert_pages, pages
from PIL import Image

from shapefind.io.reading import UnreadableFile

HOLE = np.zeros(GREY.shape, bool)
HOLE[5:9, 7:20] = True
TILED = {"tile": (16, 16)}
ON_A_MAP = (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0))
DNG = (50706, "B", 4, (1, 4, 0, 0))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.dat"


def write(path, *directories, **settings):
    with tifffile.TiffWriter(path, **settings) as tiff:
        for pixels, options in directories:
            tiff.write(pixels, **{"metadata": None} | options)


def holed(pixels, value=np.nan):
    return np.where(HOLE if pixels.ndim == 2 else HOLE[..., None], value, pixels)


def nodata(text):
    return [(42113, "s", 0, text)]


@pytest.mark.parametrize(
    ("dtype", "value", "text"),
    [
        ("u1", 0, "0"),
        ("i1", -128, "-128"),
        ("u2", 65535, "65535"),
        (">i2", -32768, "-32768.0"),
        ("u4", 2**32 - 1, "4294967295"),
        ("i8", -(2**63), str(-(2**63))),
        ("f2", -9999, "-9999"),
        ("f4", -99.9, " -99,9 "),
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f4", np.finfo("f4").max, "3.4028234663852886e+38"),
        ("f8", np.finfo("f4").min, "-3.402823e+38"),
        ("f8", np.finfo("f8").min, "-1.7976931348623157e+308"),
        ("f8", np.nan, "nan"),
    ],
)
def test_nodata_is_missing(path, dtype, value, text):
    pixels = GREY.astype(dtype)
    pixels[HOLE] = value
    tifffile.imwrite(path, pixels, extratags=nodata(text))
    assert_pages(path, [holed(GREY)])


@pytest.mark.parametrize("text", ["-9999", "1.5", "257", "nan", ""])
def test_a_nodata_value_that_the_type_cannot_hold_hides_nothing(path, text):
    tifffile.imwrite(path, GREY, extratags=nodata(text))
    assert_pages(path, [GREY])


def test_a_colour_is_missing_only_in_all_bands_and_a_measured_band_on_its_own(path):
    colours = holed(RGB, 0)
    colours[0, 0, 1:] = 0
    for tags in nodata("0"), [(42112, "s", 0, '<Item name="NODATA_VALUES">0 0 0</Item>')]:
        tifffile.imwrite(path, colours, extratags=tags)
        assert_pages(path, [holed(colours)])
    bands = np.dstack([GREY, holed(GREY, 0)])
    tifffile.imwrite(path, bands, planarconfig="contig", extrasamples=[0], extratags=nodata("0"))
    assert_pages(path, [GREY, holed(GREY)])


def test_nodata_in_a_palette_is_an_index(path):
    tifffile.imwrite(
        path, holed(GREY, 200), colormap=np.full((3, 256), 7 << 8, "u2"), extratags=nodata("200")
    )
    assert_pages(path, [holed(np.full(RGB.shape, 7))])


def test_a_mask_and_the_alpha_of_a_map_mark_missing_pixels(path):
    mask = {"subfiletype": 4, "photometric": "mask"}
    write(path, (RGB, {}), (~HOLE, mask), (RGB[::2, ::2], {"subfiletype": 1}))
    assert_pages(path, [holed(RGB)])
    bands = np.dstack([RGB, np.uint8(255) * ~HOLE])
    tifffile.imwrite(path, bands, photometric="minisblack", extrasamples=[0, 0, 2], extratags=[ON_A_MAP])
    assert_pages(path, [holed(band) for band in STACK])


def test_further_bands_follow_the_colour_pages(path):
    bands = np.dstack([RGB, GREY + 1, GREY + 2])
    options = {"photometric": "rgb", "extrasamples": ["unspecified", "unassalpha"]}
    write(path, (bands, options), (bands + 1, options))
    shown = bands[..., [0, 1, 2, 4]]
    assert_pages(path, [shown, shown + 1, GREY + 1, GREY + 2])


def test_padding_is_no_band(path):
    Image.fromarray(RGB).convert("RGBX").save(path, "TIFF")
    assert_pages(path, [RGB])


def aperio(text, **options):
    return {"description": f"Aperio Image Library v12\r\n{text}", **options}


def hamamatsu(magnification):
    return {"extratags": [(271, "s", 0, "Hamamatsu"), (65420, "I", 1, 1), (65421, "f", 1, magnification)]}


def akoya(kind):
    return {"software": "PerkinElmer-QPI", "description": f"<a><ImageType>{kind}</ImageType></a>"}


LEICA = """<scn xmlns="x"><collection sizeX="9" sizeY="9">
<image><pixels><dimension r="0" ifd="0"/></pixels><view sizeX="9" sizeY="9"/></image>
<image><pixels><dimension r="0" ifd="1"/><dimension r="1" ifd="2"/></pixels>
<view sizeX="2" sizeY="2"/></image>
</collection></scn>"""
HALF, OTHER = RGB[::2, ::2], RGB[::-1]
SLIDES = {
    "Aperio": [(RGB, aperio("48x32", **TILED)), (HALF, aperio("->")), (OTHER, aperio("label 48x32"))],
    "Hamamatsu": [(RGB, hamamatsu(20)), (HALF, hamamatsu(10)), (OTHER, hamamatsu(-1))],
    "Akoya": [(RGB, akoya("FullResolution")), (HALF, akoya("Thumbnail")), (OTHER, akoya("Label"))],
    "Leica": [(OTHER, {"description": LEICA}), (RGB, {}), (HALF, {})],
    "Philips": [
        (RGB, {"software": "Philips DP v1.0", "description": "<DataObject></DataObject>", **TILED}),
        (HALF, TILED),
        (OTHER, {"description": "Macro"}),
    ],
    "Ventana": [
        (OTHER, {"description": "Label Image", "extratags": [(700, "B", 8, b"<iScan/>")]}),
        (RGB, {"description": "level=0 mag=40"}),
        (HALF, {"description": "level=1 mag=20"}),
    ],
    "unmarked levels": [(RGB, TILED), (HALF, TILED), (HALF[::2, ::2], TILED)],
    "preview first": [(HALF, {"subfiletype": 1, "subifds": 1}), (RGB, {})],
}


@pytest.mark.parametrize("name", SLIDES)
def test_a_slide_is_one_picture(path, name):
    write(path, *SLIDES[name])
    assert_pages(path, [RGB])


def test_focal_planes_and_pictures_of_other_sizes_stay(path):
    write(path, *[(pixels, aperio("", **TILED)) for pixels in (RGB, OTHER, HALF, HALF)])
    assert_pages(path, [RGB, OTHER])
    write(path, (RGB, {}), (HALF, {}))
    assert_pages(path, [RGB, HALF])


def test_an_ome_pyramid_gives_its_channels_without_its_label(path):
    grey = {"photometric": "minisblack", **TILED}
    write(
        path,
        (STACK, {"subifds": 1, "metadata": {"axes": "CYX"}, **grey}),
        (STACK[:, ::2, ::2], {"subfiletype": 1, "metadata": {}, **grey}),
        (HALF, {"metadata": {"Name": "label"}}),
        (GREY, {"metadata": {"Name": "label"}}),
        ome=True,
    )
    assert_pages(path, [*STACK, GREY])


@pytest.mark.parametrize("imagej", [False, True])
def test_a_stack_with_one_directory_gives_every_plane_or_says_that_it_is_cut(path, imagej):
    tifffile.imwrite(path, STACK, photometric="minisblack", truncate=True, imagej=imagej, byteorder=">")
    assert_pages(path, STACK)
    with pytest.raises(UnreadableFile, match="ends early"):
        pages(path, path.read_bytes()[:-1000])


def test_a_page_that_kept_its_stacks_description_is_one_page(path):
    write(path, (GREY, {"description": '{"shape": [3, 32, 48]}'}))
    assert_pages(path, [GREY])


def test_a_metamorph_stack_gives_every_plane(path):
    def save(**options):
        write(
            path, (STACK[0], {"extratags": [(33628, "I", 2, (0, 0)), (33629, "2I", 9, (1,) * 18)]} | options)
        )
        content = path.read_bytes().replace(
            struct.pack("<HHI", 33629, 5, 9), struct.pack("<HHI", 33629, 5, 3)
        )
        content = content.replace(struct.pack("<HHI", 33628, 4, 2), struct.pack("<HHI", 33628, 4, 1))
        path.write_bytes(content + STACK[1:].tobytes())

    save()
    assert_pages(path, STACK)
    save(compression="lzw")
    with pytest.raises(UnreadableFile, match="MetaMorph stack of 3 planes"):
        pages(path)


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_an_lsm_gives_both_channels_of_each_slice_and_no_thumbnail(path, compression):
    info = struct.pack("<Ii", 67127628, 512).ljust(512, b"\0")
    options = {"planarconfig": "separate", "photometric": "minisblack", "compression": compression}
    thumbnail = HALF, {"subfiletype": 1, "compression": compression}
    first = STACK[:2], options | {"extratags": [(34412, "B", 512, info)]}
    write(path, first, thumbnail, (STACK[1:], options), thumbnail)
    grey, rgb = (struct.pack("<HHIH", 262, 3, 1, value) for value in (1, 2))
    # Zeiss calls two channels RGB, and stores their depths at an offset though they would fit in the tag.
    content = path.read_bytes().replace(grey, rgb)
    depths, tag = struct.pack("<HH", 16, 16), struct.pack("<HHI", 258, 3, 2)
    path.write_bytes(content.replace(tag + depths, tag + struct.pack("<I", len(content))) + depths)
    assert_pages(path, STACK[[0, 1, 1, 2]])


def test_a_dng_is_developed_cropped_and_turned(path):
    y, x = np.mgrid[:32, :48]
    light = np.dstack([4 * x + 8, 4 * y + 8, 2 * (x + y) + 8])  # bilinear demosaicing keeps slopes
    colour = np.tile([[1, 2], [0, 1]], (16, 24))
    mosaic = np.take_along_axis(light // [2, 1, 1], colour[..., None], 2)[..., 0] + 100
    sensor = [
        *[
            (33421, "H", 2, (2, 2)),
            (33422, "B", 4, (1, 2, 0, 1)),
            (50714, "H", 1, 100),
            (50717, "H", 1, 1100),
        ],
        *[(50829, "H", 4, (3, 3, 35, 51)), (50719, "H", 2, (4, 2)), (50720, "2I", 2, (80, 2, 28, 1))],
    ]
    camera = [DNG, (274, "H", 1, 6), (50728, "2I", 3, (1, 2, 1, 1, 1, 1))]
    write(
        path,
        (HALF, {"subfiletype": 1, "subifds": 1, "extratags": camera}),
        (np.pad(mosaic, 3).astype("u2"), {"photometric": "cfa", "extratags": sensor}),
    )
    (page,) = pages(path)
    np.testing.assert_allclose(1000 * page, np.rot90(light[2:30, 4:44], -1), atol=1e-3)


def test_a_linear_dng_needs_no_demosaicing(path):
    write(path, (HALF, {"subfiletype": 1, "subifds": 1, "extratags": [DNG]}), (RGB, {"photometric": 34892}))
    assert_pages(path, [RGB])


def test_a_makers_raw_file_is_refused_by_name(path):
    nikon = {"subfiletype": 1, "subifds": 1, "extratags": [(271, "s", 0, "NIKON")]}
    write(path, (HALF, nikon), (STACK[0], {"photometric": "cfa"}))
    starts = b"II*\0\x10\0\0\0CR\2\0", b"FUJIFILMCCD-RAW ", b"\0\0\0\x18ftypcrx ", b"IIRO\x08\0", b"IIU\0"
    for content in None, *(start + bytes(99) for start in starts):
        with pytest.raises(UnreadableFile, match="raw file.*export it"):
            pages(path, content)
