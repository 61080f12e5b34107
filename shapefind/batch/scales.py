"""A page's scale, from its file or from a shape of known size, and the options that need it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from shapefind.io.pixel_size import PixelSize
from shapefind.measure.geometry import axes_of
from shapefind.measure.picking import shape_at
from shapefind.measure.units import Length
from shapefind.results import PLURALS, Detections, Scale

_SQUARE = 1e-3  # the sides of a square pixel may differ by this share, as files round them


@dataclass(frozen=True)
class Reference:
    """The shape at (x, y) has this diameter, long axis or length."""

    x: float
    y: float
    size: float
    unit: str | None

    def measure(self, found: Detections[Any]) -> tuple[Scale, str]:
        """The scale, and words for the shape that gave it. Raises a ValueError if no shape is there."""
        rows, point, name = found.to_array(), complex(self.x, self.y), PLURALS[found.kind][:-1]
        index, axes = shape_at(rows, point), axes_of(rows)
        if index is None:
            hint = "none was found at all"
            if found:
                hint = f"the nearest is at {_place(axes.centre[abs(axes.centre - point).argmin()])}"
            raise ValueError(
                f"--reference points at {_place(point)}, where no {name} was found with these options; {hint}"
            )
        extent = 2 * float(axes.a[index])
        size = f"{extent:.6g} px = {self.size:g} {self.unit or 'units'}"
        shape = f"the {name} at {_place(axes.centre[index])} ({size})"
        return Scale(self.size / extent, self.unit), shape


def square_scale(size: PixelSize) -> Scale:
    if not math.isclose(size.width, size.height, rel_tol=_SQUARE):
        raise ValueError(
            f"its pixels are not square ({size.width:g} by {size.height:g} {size.unit}), so sizes would "
            "depend on direction: resample the picture to square pixels"
        )
    return Scale((size.width + size.height) / 2, size.unit)


def has_unit(value: Any) -> bool:
    """Whether an option is a Length, or holds one."""
    return any(map(has_unit, value)) if isinstance(value, tuple) else isinstance(value, Length)


def without_units(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that need no scale."""
    return {name: value for name, value in options.items() if not has_unit(value)}


def in_pixels(name: str, value: Any, scale: Scale) -> Any:
    """The option `name`, with every Length in it turned into pixels."""
    if isinstance(value, tuple):
        return tuple(in_pixels(name, part, scale) for part in value)
    if not isinstance(value, Length):
        return value
    given = f"--{name.replace('_', '-')} {value}"
    if scale.pixel_size is None or scale.unit is None:
        raise ValueError(f"{given} needs a scale: add --pixel-size or --reference")
    if scale.unit == Scale(1).unit != value.unit:
        raise ValueError(f"{given} needs the unit of the scale: add --unit")
    try:
        return value.to(scale.unit) / scale.pixel_size
    except ValueError as error:
        raise ValueError(f"{given}: {error}") from None


def _place(point: complex) -> str:
    return f"{point.real:.6g},{point.imag:.6g}"
