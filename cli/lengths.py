"""The flags that hold lengths or give the scale, from their text."""

import re
from typing import Any, NamedTuple

from shapefind._checks import number, positive
from shapefind.batch.scales import Reference, has_unit, in_pixels
from shapefind.cli.options import MeasuringFlags
from shapefind.measure.units import Length, can_convert, parse_length
from shapefind.results import Scale

_LENGTHS = "min_radius max_radius min_axis max_axis min_length max_gap tolerance max_stroke max_step".split()
_MAY_BE_ZERO = "max_gap", "max_stroke"
SHAPE_FORMS = {"circles": "X,Y,R", "ellipses": "X,Y,A,B,ANGLE", "lines": "X1,Y1,X2,Y2"}


class Scaling(NamedTuple):
    """Where a run's scale comes from: at most one of the first three. `unit` is that of the output."""

    given: Scale = Scale()
    from_files: bool = False
    reference: Reference | None = None
    unit: str | None = None

    @property
    def is_measured(self) -> bool:
        """Whether each file has a scale of its own."""
        return self.from_files or self.reference is not None


def parse_scaling(flags: MeasuringFlags) -> Scaling:
    if flags.pixel_size is not None and flags.reference is not None:
        raise ValueError("reference must be left out with --pixel-size: each gives the scale")
    if flags.reference is not None:
        x, y, size = split_values("reference", flags.reference, (3,), "X,Y,SIZE")
        if isinstance(x, Length) or isinstance(y, Length):
            raise ValueError(f"reference must have its X and Y in pixels, not {flags.reference!r}")
        scale = _scale("the size in --reference", size, flags.unit)
        return Scaling(reference=Reference(x, y, scale.pixel_size or 0, scale.unit), unit=scale.unit)
    if flags.pixel_size is None:
        if flags.unit is not None:
            raise ValueError("unit must come with --pixel-size or --reference, which give the scale")
        return Scaling()
    if flags.pixel_size.lower() == "auto":
        return Scaling(from_files=True, unit=None if flags.unit is None else Scale(1, flags.unit).unit)
    try:
        size = parse_length("pixel_size", flags.pixel_size)
    except ValueError as error:
        raise ValueError(str(error).replace("be a number", "be auto, a number")) from None
    scale = _scale("pixel_size", size, flags.unit)
    return Scaling(scale, unit=scale.unit)


def parse_lengths(options: dict[str, Any], scaling: Scaling) -> dict[str, Any]:
    """The options with their lengths in pixels, or as Lengths where the scale waits for the files."""
    parsed: dict[str, Any] = {name: _length(name, options[name]) for name in _LENGTHS if name in options}
    if "roi" in options:
        parsed["roi"] = split_values("roi", options["roi"], (4,), "X,Y,WIDTH,HEIGHT")
        for side in parsed["roi"][2:]:
            positive("the width and the height of --roi", getattr(side, "value", side))
    for size in "radius", "axis":
        _check_order(size, parsed.get(f"min_{size}"), parsed.get(f"max_{size}"))
    return options | {name: _scaled(name, value, scaling) for name, value in parsed.items()}


def parse_shape(name: str, text: str, kind: str, scaling: Scaling) -> tuple[Any, ...]:
    """A rough shape, as a row of `to_array()`. Its lengths are as `parse_lengths` leaves them."""
    counts = {"circles": (3,), "ellipses": (3, 5), "lines": (4,)}[kind]
    values = split_values(name, text, counts, SHAPE_FORMS[kind])
    if kind == "ellipses" and len(values) == 3:
        values = (*values, values[2], 0)
    if has_unit(values[4:]):
        raise ValueError(f"{name} must have its angle in bare degrees, not {text!r}")
    if kind == "lines":
        if values[:2] == values[2:]:
            raise ValueError(f"{name} must have two different ends, not {text!r}")
    elif any(getattr(size, "value", size) <= 0 for size in values[2:4]):
        raise ValueError(f"{name} must have a size above 0, not {text!r}")
    return _scaled(name, values, scaling)


def split_values(name: str, text: str, counts: tuple[int, ...], form: str) -> tuple[Any, ...]:
    """Finite numbers or Lengths, with commas, colons or blanks between them."""
    try:
        values = [parse_length(name, part) for part in re.split(r"\s*[,:;]\s*|\s+(?=[-+.\d])", text.strip())]
        values = [value if isinstance(value, Length) else number(name, value) for value in values]
    except ValueError:
        values = []
    if len(values) not in counts:
        raise ValueError(f"{name} must be {form}, not {text!r}")
    return tuple(int(v) if isinstance(v, float) and v.is_integer() and abs(v) < 2**53 else v for v in values)


def _scaled(name: str, value: Any, scaling: Scaling) -> Any:
    if not scaling.is_measured:
        return in_pixels(name, value, scaling.given)
    if scaling.unit:
        in_pixels(name, value, Scale(1, scaling.unit))  # a unit that does not convert is refused now
    return value


def _length(name: str, text: str) -> float | Length:
    length = parse_length(name, text)
    if isinstance(length, Length) and not (name in _MAY_BE_ZERO and length.value == 0):
        positive(name, length.value)
    return length


def _check_order(size: str, least: Any, most: Any) -> None:
    if isinstance(least, Length) and isinstance(most, Length) and can_convert(least.unit, most.unit):
        if least.to(most.unit) > most.value:
            raise ValueError(f"min_{size} must be at most max_{size}, which is {most}, not {least}")


def _scale(name: str, size: float | Length, unit: str | None) -> Scale:
    """A size may carry its own unit, which `unit` then converts."""
    if isinstance(size, Length):
        unit = Scale(1, size.unit if unit is None else unit).unit or size.unit
        try:
            size = size.to(unit)
        except ValueError as error:
            raise ValueError(f"{name} must be in a unit that converts to --unit: {error}") from None
    return Scale(positive(name, size, 1e100), unit)
