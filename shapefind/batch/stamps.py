"""What a result depends on: a job's settings and a file's content. Equal stamps mean equal results."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from typing import Any, BinaryIO

_DIGITS = 16
_BLOCK = 1 << 20


def plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as JSON's own types, without those that are unset."""
    given = {name: value for name, value in settings.items() if value is not None and value is not False}
    return json.loads(json.dumps(given, default=_plain, sort_keys=True))


def make_stamp(settings: Mapping[str, Any], stream: BinaryIO) -> str:
    """A digest of the plain settings, a hyphen, and a digest of the file."""
    return f"{settings_digest(settings)}-{content_digest(stream)}"


def content_digest(stream: BinaryIO) -> str:
    content = hashlib.sha256()
    stream.seek(0)
    while block := stream.read(_BLOCK):
        content.update(block)
    stream.seek(0)
    return content.hexdigest()[:_DIGITS]


def settings_digest(settings: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:_DIGITS]


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return f"one whose SHA-256 is {hashlib.sha256(value).hexdigest()}"
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    return value.tolist()  # an array; a setting of any other type must fail here, not be left out
