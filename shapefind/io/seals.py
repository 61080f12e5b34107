"""The mark by which a picture, an array or a plot that shapefind wrote is known again.

A seal is a comment in the file's own format, with a checksum of the content. Editors keep comments, so
without the checksum an overlay that someone has annotated would still pass for ours.
"""

import re
import struct
import zlib
from collections.abc import Callable

_LABEL = b"shapefind seal "
_SIZE = len(_LABEL) + 8
_PNM = rb"P[1-6]\n"


def can_seal(head: bytes) -> bool:
    """Whether a file that begins so is of a format that takes a seal."""
    return any(re.match(start, head, re.DOTALL) for start in _SEALERS)


def sealed(content: bytes) -> bytes:
    """The same file with a seal, which its readers pass over."""
    return next(seal for start, seal in _SEALERS.items() if re.match(start, content, re.DOTALL))(content)


def has_intact_seal(content: bytes) -> bool:
    if re.match(_PNM + b"#", content):
        return content[4 : 4 + _SIZE] == _seal_of(content[5 + _SIZE :])
    place = content.rfind(_LABEL, max(0, len(content) - _SIZE - 16))  # a PNG ends 16 bytes after its seal
    return place >= 0 and content.startswith(_seal_of(content[:place]), place)


def _seal_of(content: bytes) -> bytes:
    return b"%s%08x" % (_LABEL, zlib.crc32(content))


def _followed_by_seal(content: bytes) -> bytes:
    return content + _seal_of(content)


def _png(content: bytes) -> bytes:
    keyword = b"Comment\0"
    body = _followed_by_seal(content[:-12] + struct.pack(">I", len(keyword) + _SIZE) + b"tEXt" + keyword)
    return body + struct.pack(">I", zlib.crc32(b"tEXt" + keyword + body[-_SIZE:])) + content[-12:]


def _jpeg(content: bytes) -> bytes:
    return _followed_by_seal(content[:-2] + struct.pack(">HH", 0xFFFE, 2 + _SIZE)) + content[-2:]


def _gif(content: bytes) -> bytes:
    return _followed_by_seal(b"GIF89a" + content[6:-1] + bytes([0x21, 0xFE, _SIZE])) + b"\0;"


def _webp(content: bytes) -> bytes:
    padding = bytes(_SIZE % 2)
    size = struct.pack("<I", len(content) + _SIZE + len(padding))
    return _followed_by_seal(b"RIFF" + size + content[8:] + struct.pack("<4sI", b"seal", _SIZE)) + padding


def _pnm(content: bytes) -> bytes:
    """In the header: whatever follows the pixels would be read as a second picture."""
    return content[:3] + b"#" + _seal_of(content[3:]) + b"\n" + content[3:]


_SEALERS: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x89PNG": _png,
    rb"\xff\xd8\xff": _jpeg,
    rb"GIF8[79]a": _gif,
    rb"RIFF....WEBP": _webp,
    _PNM: _pnm,
    # TIFF, BMP and .npy state where their data ends, so nothing reads what follows it.
    rb"II[*+]\0|MM\0[*+]|BM.{4}\0{4}|\x93NUMPY": _followed_by_seal,
    rb"%PDF-\d\.\d\s": lambda content: _followed_by_seal(content + b"%") + b"\n%%EOF\n",
    rb"<\?xml |(?i:<!doctype html>)": lambda content: _followed_by_seal(content + b"<!-- ") + b" -->\n",
}
