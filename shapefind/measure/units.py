"""Lengths with units."""

import math
import re
from dataclasses import dataclass

UNIT_PATTERN = r"[^\W\d_]\w*"
_NANOMETRES = {
    **{"km": 1e12, "m": 1e9, "dm": 1e8, "cm": 1e7, "mm": 1e6, "nm": 1.0, "pm": 1e-3},
    **dict.fromkeys(("um", "\u00b5m", "\u03bcm", "micron", "microns"), 1e3),
    **dict.fromkeys(("\u00c5", "\u212b", "angstrom"), 0.1),
    **dict.fromkeys(("in", "inch", "inches"), 25.4e6),
    **{"mil": 25.4e3, "ft": 304.8e6, "yd": 914.4e6, "mi": 1609.344e9},
}
_WITH_UNIT = re.compile(rf"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) ?({UNIT_PATTERN})")


@dataclass(frozen=True)
class Length:
    """A length in the world, which takes a scale to become pixels."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:g}{self.unit}"

    def to(self, unit: str) -> float:
        if not can_convert(self.unit, unit):
            raise ValueError(
                f"{self.unit} cannot be converted to {unit}; "
                "the known units are km, m, dm, cm, mm, um, nm, pm, angstrom, in, mil, ft, yd and mi"
            )
        return self.value if unit == self.unit else self.value * (_NANOMETRES[self.unit] / _NANOMETRES[unit])


def can_convert(unit: str, other: str) -> bool:
    return unit == other or (unit in _NANOMETRES and other in _NANOMETRES)


def parse_length(name: str, text: str) -> float | Length:
    """The option `name` as a number, if it is bare or in px, or else as a Length."""
    try:
        return float(text)
    except ValueError:
        match = _WITH_UNIT.fullmatch(text.strip())
    if not match or not math.isfinite(value := float(match[1])):
        raise ValueError(f"{name} must be a number, or one with a unit such as 2.5mm, not {text!r}")
    return value if match[2] in ("px", "pixel", "pixels") else Length(value, match[2])
