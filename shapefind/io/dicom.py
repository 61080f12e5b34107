"""DICOM pictures: each frame in the modality's own values, with bright shown as bright."""

import warnings
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from shapefind.io.pixels import Page, with_missing
from shapefind.io.reading import ReadOptions, UnreadableFile, needs

_PIXEL_ELEMENTS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")


def dicom_pages(stream: BinaryIO, options: ReadOptions) -> list[Page]:
    """One decoding function for each frame."""
    dataset = read_dataset(stream)
    if not any(name in dataset for name in _PIXEL_ELEMENTS):
        if "Rows" in dataset:
            raise EOFError
        raise UnreadableFile("it is a DICOM without a picture: a report or a plan, or one that is cut short")
    if dataset.get("TotalPixelMatrixColumns", 0) > dataset.Columns or (
        dataset.get("TotalPixelMatrixRows", 0) > dataset.Rows
    ):
        raise UnreadableFile("it is a DICOM slide, whose frames are tiles: export it as an OME-TIFF")
    count = int(dataset.get("NumberOfFrames") or 1)
    options.allow("pixels", dataset.Rows * dataset.Columns)
    options.allow("pages", count)
    return [partial(_decode, dataset, frame) for frame in range(count)]


def read_dataset(stream: BinaryIO, *, header_only: bool = False) -> Any:
    """The file as pydicom's dataset."""
    with needs("pydicom", "DICOM"):
        import pydicom
    stream.seek(0)
    with warnings.catch_warnings(action="ignore"):  # about values that bend the standard
        dataset = pydicom.dcmread(stream, force=True, stop_before_pixels=header_only)
    if "TransferSyntaxUID" not in dataset.file_meta:  # an old file without a preamble
        implicit, _ = dataset.original_encoding
        syntaxes = pydicom.uid.ImplicitVRLittleEndian, pydicom.uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntaxes[0 if implicit else 1]
    return dataset


def frame_group(dataset: Any, frame: int, name: str) -> Any:
    """Where a frame's values of this kind stand: in its own group, in the shared one, or in the dataset."""
    own = dataset.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    groups = [*own, *dataset.get("SharedFunctionalGroupsSequence", [])]
    return next((group.get(name)[0] for group in groups if group.get(name)), dataset)


def _decode(dataset: Any, frame: int) -> np.ndarray:
    from pydicom.pixels import apply_color_lut, apply_modality_lut

    stored = _stored(dataset, frame)
    shown_as = dataset.get("PhotometricInterpretation")
    if shown_as == "PALETTE COLOR":
        return np.asarray(apply_color_lut(stored, dataset))
    if stored.ndim == 3:
        return stored
    rescaling = frame_group(dataset, frame, "PixelValueTransformationSequence")
    is_blank = "RescaleSlope" in rescaling and None in (
        rescaling.RescaleSlope,
        rescaling.get("RescaleIntercept"),
    )
    pixels = stored if is_blank else apply_modality_lut(stored, rescaling)
    if shown_as == "MONOCHROME1":  # the lowest value is white
        pixels = float(pixels.min()) + float(pixels.max()) - pixels.astype(float)
    if (padding := dataset.get("PixelPaddingValue")) is None:
        return pixels
    limit = dataset.get("PixelPaddingRangeLimit")
    # The cast gives back the sign that writers lose by storing these two as unsigned.
    ends = np.array([padding, padding if limit is None else limit]).astype(stored.dtype)
    return with_missing(pixels, (ends.min() <= stored) & (stored <= ends.max()))


def _stored(dataset: Any, frame: int) -> np.ndarray:
    from pydicom.pixels import get_decoder, pixel_array

    syntax = dataset.file_meta.TransferSyntaxUID
    try:
        with warnings.catch_warnings(action="ignore"):
            stored = pixel_array(dataset, index=frame)
    except ValueError as error:
        if "less than expected" in str(error):
            raise EOFError from error
        raise
    except RuntimeError as error:
        if get_decoder(syntax).is_available and "Pillow does not support" not in str(error):
            raise
        command = "pip install pylibjpeg pylibjpeg-libjpeg pylibjpeg-openjpeg"
        raise UnreadableFile(f"reading a DICOM compressed as {syntax.name} needs: {command}") from error
    return stored.astype(stored.dtype.newbyteorder("="), copy=False)
