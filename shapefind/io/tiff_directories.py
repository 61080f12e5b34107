"""Which directories of a TIFF hold its pictures, and not a thumbnail, a label or a pyramid's level."""

import json
import math
import os
import re
import struct
from typing import Any, BinaryIO
from xml.etree import ElementTree

import tifffile

from shapefind.io.reading import ReadOptions, UnreadableFile, peek

_SIDE_PICTURE = re.compile(r"^(label|macro|thumbnail|overview|probability)\b", re.IGNORECASE | re.MULTILINE)
_QPI_SIDE_PICTURE = re.compile(r"<ImageType>(Thumbnail|Overview|Label)")
_NDPI_MAGNIFICATION = 65421  # negative for the macro photo and the map
_STK_PLANES = 33629  # this tag has a record for each plane


def read_directories(stream: BinaryIO, options: ReadOptions) -> list[Any]:
    """All the directories in the file's chain, as tifffile's pages. Raises EOFError if it is cut."""
    size = stream.seek(0, os.SEEK_END)
    if size < 16:
        raise EOFError
    # Only its suffix tells that an NDPI has 64-bit offsets, which matters from 4 GB on.
    is_long_ndpi = size >= 2**32 and str(getattr(stream, "name", "")).lower().endswith(".ndpi")
    stream.seek(0)
    try:
        # Of a ScanImage file, tifffile would guess the directories instead of reading them.
        tiff = tifffile.TiffFile(stream, name="a.ndpi" if is_long_ndpi else "a.tif", is_scanimage=False)
    except (tifffile.TiffFileError, struct.error) as error:
        if _first_directory_is_cut(stream, size):
            raise EOFError from error
        raise
    options.allow("pages", len(tiff.pages))
    if not tiff.pages or _chain_is_cut(tiff):
        raise EOFError
    return [_whole(page) for page in tiff.pages]


def sub_directories(page: Any) -> list[Any]:
    """The directories that hang below this one."""
    return [_whole(below) for below in page.pages] if page.subifds else []


def main_directories(directories: list[Any]) -> list[Any]:
    """The directories that hold the file's pictures at full size, in their order."""
    first = directories[0]
    full = [page for page in directories if _is_full(page)]
    if not full:  # the chain holds only previews
        return [below for page in directories for below in sub_directories(page) if _is_full(below)] or [
            first
        ]
    if first.is_scn:
        return _leica_scans(directories) or full
    if first.is_bif:
        return _ventana_scans(full) or full
    if first.is_svs or first.is_ndpi or first.is_qpi or first.is_philips:
        scans = [page for page in full if page is first or not _is_side_picture(page)]
        if first.is_ndpi or first.is_tiled or first.is_qpi or len(scans) < len(directories):
            return [page for page in scans if _size(page) == _size(scans[0])]
    side = _ome_side_pictures(directories)
    return _without_levels([page for page in full if page.index not in side])


def plane_count(page: Any, directories: int) -> int:
    """How many planes this directory stands for: some programs describe only a stack's first."""
    if page.is_stk and _STK_PLANES in page.tags and directories == 1:
        count = int(page.tags[_STK_PLANES].count)
        if count > 1 and not page.is_final:
            raise UnreadableFile(
                f"it is a compressed MetaMorph stack of {count} planes: save it uncompressed"
            )
        return count
    if not page.is_final:
        return 1
    if page.is_imagej and directories == 1:
        metadata = page.parent.imagej_metadata
        count = int(metadata.get("images", 1))
        # Bio-Formats counts each sample of a page as an image.
        counts_samples = page.samplesperpixel == metadata.get("channels") == count
        return 1 if counts_samples and not _has_room(page, count) else count
    if page.is_shaped and page.shaped_description.startswith("{"):
        return _described_planes(page, directories)
    return 1


def ome_images(first: Any) -> list[tuple[ElementTree.Element, set[int]]]:
    """Each image of an OME description, with the numbers of its directories in this file."""
    try:
        root = ElementTree.fromstring(first.description) if first.is_ome else ElementTree.Element("none")
    except ElementTree.ParseError:
        return []
    images = []
    for image in root.findall("{*}Image"):
        numbers: set[int] = set()
        for planes in image.findall("{*}Pixels/{*}TiffData"):
            if planes.findtext("{*}UUID") in (None, root.get("UUID")):
                start, total = int(planes.get("IFD", 0)), len(first.parent.pages)
                count = int(planes.get("PlaneCount", 1 if "IFD" in planes.attrib else total))
                numbers.update(range(start, min(start + count, total)))
        images.append((image, numbers))
    return images


def _whole(page: Any) -> Any:
    """The page with all its tags. It keeps the strips' places, which tifffile has corrected in an LSM."""
    whole = page.aspage()
    whole.dataoffsets, whole.databytecounts = page.dataoffsets, page.databytecounts
    return whole


def _is_full(page: Any) -> bool:
    return not (page.is_reduced or page.is_mask)


def _size(page: Any) -> tuple[int, int]:
    return page.imagewidth, page.imagelength


def _is_side_picture(page: Any) -> bool:
    named = _SIDE_PICTURE.search(page.description) or _QPI_SIDE_PICTURE.search(page.description)
    return bool(named) or page.tags.valueof(_NDPI_MAGNIFICATION, 1) < 0


def _ome_side_pictures(directories: list[Any]) -> set[int]:
    """The label and macro photos of a converted slide. A map of labels has the scan's size, and stays."""
    first = directories[0]
    return {
        number
        for image, numbers in ome_images(first)[1:]
        if _SIDE_PICTURE.match(name := image.get("Name", ""))
        for number in numbers - {0}
        if _size(directories[number]) != _size(first) or name.lower().endswith(" image")
    }


def _without_levels(pages: list[Any]) -> list[Any]:
    """Drop the levels of a pyramid that does not mark them: tiled pages that shrink by a power of two."""
    kept = pages[:1]
    for page in pages[1:]:
        if not _is_level_of(page, kept[-1]):
            kept.append(page)
    return kept


def _is_level_of(page: Any, base: Any) -> bool:
    alike = page.dtype == base.dtype and page.samplesperpixel == base.samplesperpixel
    return (alike and page.is_tiled and base.is_tiled and _size(page) != _size(base)) and any(
        all(abs(small - large / 2**level) < 1 for small, large in zip(_size(page), _size(base), strict=True))
        for level in range(1, 20)
    )


def _leica_scans(directories: list[Any]) -> list[Any]:
    """The finest level of each region. The macro photo is the one whose view spans the whole slide."""
    numbers = []
    for slide in ElementTree.fromstring(directories[0].description).findall("{*}collection"):
        for image in slide.findall("{*}image"):
            view = image.find("{*}view")
            if view is None or any(view.get(side) != slide.get(side) for side in ("sizeX", "sizeY")):
                planes = image.findall("{*}pixels/{*}dimension")
                numbers += [int(plane.attrib["ifd"]) for plane in planes if plane.get("r", "0") == "0"]
    return [directories[number] for number in sorted(numbers)]


def _ventana_scans(pages: list[Any]) -> list[Any]:
    scans = [page for page in pages if re.search(r"\blevel=0\b", page.description)]
    if any(re.search(r'Overlap[XY]="-?[1-9]', str(page.tags.valueof("XMP", ""))) for page in scans):
        raise UnreadableFile("it is a Ventana slide with overlapping tiles: export it as an OME-TIFF")
    return scans


def _described_planes(page: Any, directories: int) -> int:
    try:
        described = json.loads(page.shaped_description)
        count = int(math.prod(described["shape"])) // page.size
    except (ValueError, KeyError, TypeError):
        return 1
    # A page that was copied out of a stack may still carry the stack's description.
    return max(count, 1) if described.get("truncated") or (directories == 1 and _has_room(page, count)) else 1


def _has_room(page: Any, planes: int) -> bool:
    return bool(page.dataoffsets[0] + planes * page.nbytes <= page.parent.filehandle.size)


def _first_directory_is_cut(stream: BinaryIO, size: int) -> bool:
    head = peek(stream, 8)
    order = "<" if head[:2] == b"II" else ">"
    version, offset = struct.unpack(f"{order}HI", head[2:])
    stream.seek(offset)
    entries = struct.unpack(f"{order}H", stream.read(2).ljust(2))[0]
    return version == 42 and offset + 6 + 12 * entries > size


def _chain_is_cut(tiff: Any) -> bool:
    """Whether the last page points to one more. tifffile would drop the lost pages without an error."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    return len(link) == tiff.tiff.offsetsize and any(link)
