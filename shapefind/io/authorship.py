"""Whether shapefind wrote a file, judged by its content: a name or a date alone proves nothing."""

import io
import os
import re
import struct
import zipfile
from collections import Counter
from typing import BinaryIO

import numpy as np

from shapefind.io.drawings import SVG_STYLE
from shapefind.io.listings import is_csv_header
from shapefind.io.reading import FilePath, peek
from shapefind.io.seals import can_seal, has_intact_seal
from shapefind.io.summaries import is_summary_header

_HEAD_BYTES = 1 << 16
_LARGEST_SEALED = 1 << 31  # spares reading a whole slide or stack into memory
_JSON_START = b'{"schema": 1, "source": "'
_JSON_LINE = re.compile(re.escape(_JSON_START) + rb'(?:[^"\\]|\\.)*", "(?:frame|error|problem)": ')
_TEXT_STARTS = {
    "table": rb".+: (?:no|\d+) (?:circle|ellipse|line)s?\r?\n(?:searched .*; )?(?:not )?certified",
    "locate's table": rb".+: [a-z-]+, [\d,]+ points?\r?\n(?:.*\n)+?(?:not )?proven: ",
    "edge points": rb"x,y,nx,ny(?:,weight)?\n(?:(?:-?\d+\.\d{4}[,\n]){4,5})*(?:[-\d.,]*)\Z",
    "GeoJSON": rb'\{"type": "FeatureCollection", (?:"crs": .*, )?"features": \[\r?\n'
    rb'(?:\]\}|\{"type": "Feature", .*"properties": \{"source": ".*", "frame": \d+, "number": 1, )',
    "SVG": rb"<svg [^<>\n]* " + re.escape(SVG_STYLE.encode()) + rb' stroke-width="[^"]*">\r?\n<title>',
}
_UNSEALED_OUTLINE = (60, 255, 90)


def is_ours(path: FilePath) -> bool:
    """Whether the file is a result, an overlay or a plot as shapefind writes them. A journal is not."""
    try:
        with open(path, "rb") as stream:
            head = peek(stream, _HEAD_BYTES)
            if can_seal(head) and os.path.getsize(path) < _LARGEST_SEALED:
                content = stream.read()
                if has_intact_seal(content) or _is_unsealed_overlay(content, os.fspath(path)):
                    return True
            if head.startswith((b"PK\3\4", b"PK\5\6")):
                return _is_roi_set(stream)
            if head.startswith(_JSON_START):
                return all(map(_is_json_line, stream))
    except OSError:
        return False
    first_line = head.partition(b"\n")[0].decode(errors="replace")
    if is_csv_header(first_line) or is_summary_header(first_line):
        return True
    return any(re.match(start, head) for start in _TEXT_STARTS.values())


def _is_json_line(line: bytes) -> bool:
    """A killed run may have cut its last line anywhere."""
    is_cut = not line.rstrip().endswith(b"}") and _JSON_START.startswith(line.rstrip()[: len(_JSON_START)])
    return is_cut or bool(_JSON_LINE.match(line))


def _is_roi_set(stream: BinaryIO) -> bool:
    """Ours are undated, uncompressed, and numbered from 1 on each page. ImageJ's own are none of these."""
    try:
        entries = zipfile.ZipFile(stream).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
    counts: Counter[str] = Counter()
    for entry in entries:
        name = re.fullmatch(r"(\d{4,}-|)(\d{4,})\.roi", entry.filename)
        if not name or entry.date_time != (1980, 1, 1, 0, 0, 0) or entry.compress_type != zipfile.ZIP_STORED:
            return False
        if int(name[2]) != counts[name[1]] + 1:
            return False
        counts[name[1]] += 1
    return True


def _is_unsealed_overlay(content: bytes, path: str) -> bool:
    """Version 0.1 left no seal. Its PNG overlays are bare, lightly compressed, and drawn in one green.

    One without shapes has no green, but in a folder of overlays its name stands in for that.
    """
    from PIL.PngImagePlugin import PngImageFile

    is_plain_rgb = content.startswith(b"\x89PNG") and content[24:29] == bytes([8, 2, 0, 0, 0])
    if not (is_plain_rgb and content[37:43] == b"IDAT\x78\x5e"):
        return False
    try:
        image = PngImageFile(io.BytesIO(content))
        pixels = np.asarray(image)
    except (OSError, SyntaxError, ValueError, struct.error):
        return False
    has_our_name = re.search(r"\.(?:circles|ellipses|lines|compare)(?:-\d+)?\.png$", path)
    return not image.info and bool(has_our_name or (pixels == _UNSEALED_OUTLINE).all(axis=2).any())
