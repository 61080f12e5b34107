"""How large a file's pixels are in the world, where the file truly says so."""

import math
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, BinaryIO, NamedTuple

from shapefind._checks import whole
from shapefind.io.dicom import frame_group, read_dataset
from shapefind.io.pictures import explained, picture_format
from shapefind.io.pillow import exif_orientation, open_image
from shapefind.io.reading import DEFAULTS, FilePath, ReadOptions, UnreadableFile, open_file

_MM_PER_INCH = 25.4
_MM_PER_RESOLUTION_UNIT = {2: _MM_PER_INCH, 3: 10.0, 4: 1.0, 5: 0.001}
# What programs, screens and cameras write when they know no size. JFIF rounds some to whole dots per cm.
_NOMINAL_DPI = (1, 2.54, 25.4, 71.12, 72, 90, 93.98, 96, 96.52, 120, 144, 168, 180, 192, 240, 288, 314, 350)
_MOST_NOMINAL_DPI = 1200  # a camera that states more sits on a calibrated microscope
_CAMERA_MAKERS = re.compile(
    r"apple|canon|casio|dji|fuji|google|gopro|hasselblad|huawei|leica camera|nikon|olympus|om digital"
    r"|oneplus|panasonic|pentax|ricoh imaging|samsung|sigma|sony|xiaomi",
    re.IGNORECASE,
)
_SCANNERS = re.compile(r"scan|lide|pixma|series|imageformula|imagerunner|\b(ls|dr|mf|mg|mp|mx|scx)-?\d", re.I)
_EXPOSURE = ("ExposureTime", "FNumber", "FocalLength", "ISOSpeedRatings")
_UNIT_NAMES = {
    r"(u|µ|μ|\\u00b5|\\u03bc)m|microns?|micromet(er|re)s?": "µm",
    r"inch(es)?": "in",
    r"millimet(er|re)s?": "mm",
    r"nanomet(er|re)s?": "nm",
    r"met(er|re)s?": "m",
}
_MAP_UNITS = {9001: (1.0, "m"), 9002: (1.0, "ft"), 9003: (1200 / 3937 / 0.3048, "ft"), 9036: (1.0, "km")}
_UTM_ZONES = (range(32601, 32661), range(32701, 32761), range(25828, 25839), range(26901, 26924))
_WEB_MERCATOR, _EARTH_RADIUS = 3857, 6_378_137.0
_SIDEWAYS = (5, 6, 7, 8)  # orientations


class PixelSize(NamedTuple):
    """A pixel's sides along x and y of the picture as it is shown."""

    width: float
    height: float
    unit: str


def read_pixel_size(
    path: FilePath, content: bytes | None = None, *, frame: int = 0, options: ReadOptions = DEFAULTS
) -> PixelSize:
    """The size of a pixel on this page of the file, or of `content` if that was read already.

    Raises an UnreadableFile that names the cause if the file has no scale, or only a nominal one.
    """
    whole("frame", frame, 0)
    with open_file(path, content) as stream:
        return pixel_size_reader(stream, options)(frame)


def pixel_size_reader(stream: BinaryIO, options: ReadOptions) -> Callable[[int], PixelSize]:
    """`read_pixel_size` for each page of an open file, whose directory is read only once."""

    @cache
    def header() -> tuple[str, Any]:
        name = picture_format(stream) or ""
        with explained(name, stream):
            return name, _read_header(name, stream, options)

    def read(frame: int) -> PixelSize:
        name, content = header()
        by_page = _of_tiff if name == "TIFF" else _of_dicom if name == "DICOM" else None
        with explained(name, stream):
            size = by_page(content, frame) if by_page else content
        if size is None or not all(0 < side < math.inf for side in size[:2]):
            raise _no_scale("it holds no pixel size")
        return PixelSize(float(size.width), float(size.height), size.unit)

    return read


def _read_header(name: str, stream: BinaryIO, options: ReadOptions) -> Any:
    """A TIFF's planes, a DICOM's data set, or else the one size of all pages."""
    if name == "TIFF":
        from shapefind.io.tiff import list_planes

        return list_planes(stream, options)
    if name == "DICOM":
        return read_dataset(stream, header_only=True)
    return _of_pillow(open_image(name, stream)) if name in ("PNG", "JPEG", "BMP") else None


def _no_scale(cause: str) -> UnreadableFile:
    return UnreadableFile(f"{cause}; give the pixel size as a number")


def _turned(size: PixelSize | None, orientation: object) -> PixelSize | None:
    return PixelSize(size.height, size.width, size.unit) if size and orientation in _SIDEWAYS else size


def _unit(name: str) -> str:
    return next((unit for names, unit in _UNIT_NAMES.items() if re.fullmatch(names, name, re.I)), name)


def _of_dots(across: float, down: float, unit: Any, exif: Mapping[str, Any]) -> PixelSize | None:
    """From the dots in a TIFF resolution unit, unless they are only nominal."""
    if unit not in _MM_PER_RESOLUTION_UNIT or not (across > 0 and down > 0):
        return None
    length = _MM_PER_RESOLUTION_UNIT[unit]
    dpi = across * _MM_PER_INCH / length
    if dpi <= _MOST_NOMINAL_DPI and _is_camera(exif):
        raise _no_scale(f"its {dpi:.0f} DPI is a camera's nominal value, which says nothing of the scene")
    if any(math.isclose(dpi, nominal, rel_tol=0.003) for nominal in _NOMINAL_DPI):
        raise _no_scale(f"its {dpi:.0f} DPI is a nominal value of cameras and screens, not a measured scale")
    return PixelSize(length / across, length / down, "mm")


def _is_camera(exif: Mapping[str, Any]) -> bool:
    device = " ".join(str(exif.get(name, "")) for name in ("Make", "Model", "Software"))
    if _SCANNERS.search(device):
        return False
    return any(name in exif for name in _EXPOSURE) or bool(_CAMERA_MAKERS.match(device))


def _of_pillow(image: Any) -> PixelSize | None:
    from PIL.ExifTags import IFD, TAGS

    tags = image.getexif()
    exif = {TAGS.get(code, ""): value for code, value in (dict(tags) | tags.get_ifd(IFD.Exif)).items()}
    # For a JPEG without a density of its own, Pillow takes EXIF's or makes one up.
    if "dpi" in image.info and image.info.get("jfif_unit", image.format != "JPEG") in (1, 2):
        across, down = image.info["dpi"]
        size = _of_dots(across, down, 2, exif)
    else:
        across = float(exif.get("XResolution", 0))
        size = _of_dots(across, float(exif.get("YResolution", across)), exif.get("ResolutionUnit", 2), exif)
    return _turned(size, exif_orientation(image))


def _of_dicom(dataset: Any, frame: int) -> PixelSize | None:
    spacings = (
        frame_group(dataset, frame, "PixelMeasuresSequence").get("PixelSpacing"),
        *map(dataset.get, ("ImagerPixelSpacing", "NominalScannedPixelSpacing", "ImagePlanePixelSpacing")),
    )
    for between_rows, between_columns in filter(None, spacings):
        return PixelSize(between_columns, between_rows, "mm")
    regions = {
        (abs(region.PhysicalDeltaX), abs(region.PhysicalDeltaY))
        for region in dataset.get("SequenceOfUltrasoundRegions", [])
        if region.get("PhysicalUnitsXDirection") == region.get("PhysicalUnitsYDirection") == 3  # centimetres
    }
    if len(regions) > 1:
        raise _no_scale("its ultrasound regions have different scales")
    return next((PixelSize(10 * width, 10 * height, "mm") for width, height in regions), None)


def _of_tiff(planes: Any, frame: int) -> PixelSize | None:
    if frame >= len(planes):
        raise UnreadableFile(f"it has no frame {frame}, only {len(planes)}")
    page = planes[frame].directory
    if planes[frame].is_raw:
        raise _no_scale("it is a camera's raw file, whose DPI is nominal")
    sizes = (
        read(page, page.parent.pages.first) for read in (_of_map, _of_ome, _of_microscope, _of_resolution)
    )
    return _turned(next(filter(None, sizes), None), page.tags.valueof("Orientation"))


def _of_map(page: Any, first: Any) -> PixelSize | None:
    tags = page.tags if page.is_geotiff else first.tags
    if (matrix := tags.valueof("ModelTransformationTag")) is not None:
        width, height = math.hypot(matrix[0], matrix[4]), math.hypot(matrix[1], matrix[5])
        if abs(matrix[0] * matrix[1] + matrix[4] * matrix[5]) > 1e-3 * width * height:
            raise _no_scale("its map grid is sheared")
        north = matrix[7] + (matrix[4] * page.imagewidth + matrix[5] * page.imagelength) / 2
    elif (scale := tags.valueof("ModelPixelScaleTag")) is not None:
        width, height = abs(scale[0]), abs(scale[1])
        _, row, _, _, north = tags.valueof("ModelTiepointTag", (0,) * 6)[:5]
        north -= scale[1] * (page.imagelength / 2 - row)
    else:
        return None
    directory = tags.valueof("GeoKeyDirectoryTag", ())
    keys = dict(zip(directory[4::4], directory[7::4], strict=False))
    model, geographic, projection, unit = map(keys.get, (1024, 2048, 3072, 3076))
    if model == 2 or (model is None and geographic and not projection):
        raise _no_scale("its map grid is in degrees, which are no length: project it, as to UTM")
    if projection == _WEB_MERCATOR:  # which stretches the ground by 1 / cos(latitude)
        factor, name = 1 / math.cosh(north / _EARTH_RADIUS), "m"
    else:
        is_utm = any(projection in zones for zones in _UTM_ZONES)
        factor, name = _MAP_UNITS.get(unit or 0, (1.0, "m" if is_utm else "map_units"))
    return PixelSize(factor * width, factor * height, name)


def _of_ome(page: Any, first: Any) -> PixelSize | None:
    from shapefind.io.tiff_directories import ome_images

    images = ome_images(first)
    for image, numbers in images:
        for pixels in image.findall("{*}Pixels[@PhysicalSizeX]"):
            if page.index in numbers or len(images) == 1:
                units = [_unit(pixels.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "XY"]
                width = float(pixels.attrib["PhysicalSizeX"])
                if units[0] in ("pixel", "reference frame"):
                    return None
                if "PhysicalSizeY" in pixels.attrib and units[0] != units[1]:
                    raise _no_scale(f"its pixels' width is in {units[0]} and their height in {units[1]}")
                return PixelSize(width, float(pixels.get("PhysicalSizeY", width)), units[0])
    return None


def _of_microscope(page: Any, first: Any) -> PixelSize | None:
    """The scales that Aperio, Zeiss, FEI, MetaMorph and ImageJ keep beside the resolution tags."""
    tiff = page.parent
    if first.is_svs and (microns := re.search(r"\|\s*MPP\s*=\s*([\d.,]+)", first.description)):
        side = float(microns[1].replace(",", "."))
        return PixelSize(side, side, "µm")
    if first.is_lsm:
        return PixelSize(1e6 * tiff.lsm_metadata["VoxelSizeX"], 1e6 * tiff.lsm_metadata["VoxelSizeY"], "µm")
    if first.is_fei and "PixelWidth" in (scan := tiff.fei_metadata.get("Scan", {})):
        return PixelSize(1e6 * scan["PixelWidth"], 1e6 * scan["PixelHeight"], "µm")
    if first.is_stk and (stack := tiff.stk_metadata).get("SpatialCalibration"):
        return PixelSize(stack["XCalibration"], stack["YCalibration"], _unit(stack["CalibrationUnits"]))
    unit = _unit(str((tiff.imagej_metadata or {}).get("unit", "")))
    across, down = _dots(first)
    if unit.lower() in ("", "pixel", "pixels") or not (across and down):
        return None
    if unit == "in":  # which ImageJ gives to any file that came with a DPI
        return _of_dots(across, down, 2, {})
    if _unit(str(tiff.imagej_metadata.get("yunit", unit))) != unit:
        raise _no_scale("its pixels' width and height are in different units")
    return PixelSize(1 / across, 1 / down, unit)


def _of_resolution(page: Any, first: Any) -> PixelSize | None:
    exif = {
        tag.name: tag.value for tag in first.tags if tag.name in ("Make", "Model", "Software", *_EXPOSURE)
    }
    more = first.tags.valueof("ExifTag")
    unit = page.tags.valueof("ResolutionUnit", 2)
    return _of_dots(*_dots(page), unit, exif | (more if isinstance(more, dict) else {}))


def _dots(page: Any) -> tuple[float, float]:
    """The resolution tags, or zeros."""
    across = page.tags.valueof("XResolution", (0, 1))
    down = page.tags.valueof("YResolution", across)
    return across[1] and across[0] / across[1], down[1] and down[0] / down[1]
