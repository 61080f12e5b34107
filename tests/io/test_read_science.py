"""FITS and DICOM files give their physical values."""

import gzip
import sys

import numpy as np
import pytest
from picture_files import GREY, RGB, STACK, assert_pages, pages

from shapefind.io.pixel_size import read_pixel_size
from shapefind.io.reading import UnreadableFile

fits = pytest.importorskip("astropy.io.fits")
pydicom = pytest.importorskip("pydicom")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.dat"


def table():
    return fits.BinTableHDU.from_columns([fits.Column("a", "E", array=[1.0])])


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "u4", "f4", "f8"])
def test_fits_gives_every_plane_of_every_image(path, dtype):
    cube, image = fits.ImageHDU(STACK[None].astype(dtype)), GREY.astype(dtype)
    packed = fits.CompImageHDU(image, compression_type="GZIP_1", quantize_level=0)
    fits.HDUList([fits.PrimaryHDU(), cube, table(), packed]).writeto(path)
    assert_pages(path, [*STACK, GREY])
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert_pages(path, [*STACK, GREY])


def test_fits_is_scaled_and_its_blanks_are_missing(path):
    unit = fits.PrimaryHDU(GREY.astype("i2"))
    unit.header.update(BSCALE=0.5, BZERO=10, BLANK=7)
    unit.writeto(path)
    assert_pages(path, [np.where(GREY == 7, np.nan, GREY / 2 + 10)])


def test_fits_without_an_image_or_cut_short_says_so(path):
    fits.HDUList([fits.PrimaryHDU(), table()]).writeto(path)
    with pytest.raises(UnreadableFile, match="without an image"):
        pages(path)
    fits.HDUList([fits.PrimaryHDU(STACK[0]), fits.ImageHDU(STACK[0])]).writeto(path, overwrite=True)
    for size in 1000, 4000, 3 * 2880 + 100, 5 * 2880 + 100:
        with pytest.raises(UnreadableFile, match="ends early"):
            pages(path, path.read_bytes()[:size])


def item(**values):
    dataset = pydicom.Dataset()
    dataset.update(values)
    return dataset


def save_dicom(path, pixels, shown_as="MONOCHROME2", syntax=None, **values):
    dataset = item(SOPClassUID=pydicom.uid.SecondaryCaptureImageStorage)
    dataset.set_pixel_data(pixels, shown_as, 8 * pixels.itemsize)
    dataset.update(values)
    if syntax:
        dataset.compress(syntax)
    dataset.preamble = b"II*\0".ljust(128, b"\0")  # the standard lets it pass for a TIFF
    dataset.save_as(path, enforce_file_format=True)
    return dataset


@pytest.mark.parametrize("syntax", [None, "1.2.840.10008.1.2.5"])
def test_dicom_frames_are_rescaled(path, syntax):
    save_dicom(path, STACK, syntax=syntax, RescaleSlope=2, RescaleIntercept=-1024)
    assert_pages(path, 2.0 * STACK - 1024)


def test_each_dicom_frame_may_have_its_own_scales(path):
    groups = [
        item(
            PixelValueTransformationSequence=[item(RescaleSlope=slope, RescaleIntercept=0)],
            PixelMeasuresSequence=[item(PixelSpacing=[slope, 0.5])],
        )
        for slope in (1, 2, 3)
    ]
    save_dicom(path, STACK, PerFrameFunctionalGroupsSequence=groups)
    assert_pages(path, STACK * np.array([1, 2, 3])[:, None, None])
    assert read_pixel_size(path, frame=2) == (0.5, 3, "mm")


def test_dicom_with_white_lowest_in_colour_or_padded(path):
    save_dicom(path, GREY, "MONOCHROME1")
    assert_pages(path, [100 - GREY])
    save_dicom(path, RGB, "RGB")
    assert_pages(path, [RGB])
    dataset = save_dicom(path, STACK[0])
    dataset.add_new("PixelPaddingValue", "US", 7)
    dataset.save_as(path)
    assert_pages(path, [np.where(GREY == 7, np.nan, GREY)])


def test_dicom_without_a_preamble(path):
    dataset = save_dicom(path, GREY, PixelSpacing=[0.25, 0.5])
    dataset.preamble = None
    del dataset.file_meta
    dataset.save_as(path, implicit_vr=True, little_endian=True)
    assert_pages(path, [GREY])
    assert read_pixel_size(path) == (0.5, 0.25, "mm")


def test_dicom_that_cannot_be_used_names_the_cause(path):
    save_dicom(path, STACK)
    with pytest.raises(UnreadableFile, match="ends early"):
        pages(path, path.read_bytes()[:-1000])
    with pytest.raises(UnreadableFile, match="no pixel size"):
        read_pixel_size(path)
    save_dicom(path, STACK, TotalPixelMatrixColumns=144)
    with pytest.raises(UnreadableFile, match="slide"):
        pages(path)


@pytest.mark.parametrize(
    ("package", "module", "start"),
    [
        ("astropy", "astropy.io", b"SIMPLE  = T"),
        ("pydicom", "pydicom", bytes(128) + b"DICM"),
        ("av", "av", b"\0\0\0\x18ftypisom"),
    ],
)
def test_a_missing_library_is_named_with_its_command(monkeypatch, package, module, start):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(UnreadableFile, match=f"pip install {package}$"):
        pages("a", start)
