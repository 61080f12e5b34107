"""What the finders and the fits return."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Generic, Literal, TypeVar, get_args, overload

import numpy as np

from shapefind._checks import choice, positive

SCHEMA = 1
Status = Literal["optimal", "local", "stopped"]
Polarity = Literal["bright", "dark", "mixed", "unknown"]  # a straight edge is "mixed": it has no inside


@dataclass(frozen=True)
class Circle:
    """A circle. `polarity` is "bright" if its inside, or its drawn outline, is brighter than the ground."""

    x: float
    y: float
    radius: float
    coverage: float = 1.0
    rms: float = 0.0
    polarity: Polarity = "unknown"
    score: float = 0.0

    _geometry: ClassVar[tuple[str, ...]] = ("x", "y", "radius")
    _lengths: ClassVar[tuple[str, ...]] = ("x", "y", "radius", "diameter")

    @property
    def diameter(self) -> float:
        return 2 * self.radius


@dataclass(frozen=True)
class Ellipse:
    """An ellipse with semi-axes `a >= b`; `angle` is that of `a`, in degrees from +x towards +y."""

    x: float
    y: float
    a: float
    b: float
    angle: float
    coverage: float = 1.0
    rms: float = 0.0
    polarity: Polarity = "unknown"
    score: float = 0.0

    _geometry: ClassVar[tuple[str, ...]] = ("x", "y", "a", "b", "angle")
    _lengths: ClassVar[tuple[str, ...]] = ("x", "y", "a", "b")


@dataclass(frozen=True)
class Line:
    """A line segment from (x1, y1) to (x2, y2)."""

    x1: float
    y1: float
    x2: float
    y2: float
    coverage: float = 1.0
    rms: float = 0.0
    polarity: Polarity = "unknown"
    score: float = 0.0

    _geometry: ClassVar[tuple[str, ...]] = ("x1", "y1", "x2", "y2")
    _lengths: ClassVar[tuple[str, ...]] = ("x1", "y1", "x2", "y2", "length")

    @property
    def length(self) -> float:
        return math.hypot(self.x2 - self.x1, self.y2 - self.y1)


Shape = TypeVar("Shape", Circle, Ellipse, Line)
KINDS: dict[str, Any] = {"circles": Circle, "ellipses": Ellipse, "lines": Line}
PLURALS = {kind: plural for plural, kind in KINDS.items()}


@dataclass(frozen=True)
class Scale:
    """The real size of a pixel, if it is known. It adds columns such as `radius_mm` to a shape's record."""

    pixel_size: float | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.pixel_size is None:
            if self.unit is not None:
                raise ValueError("unit must come with pixel_size, the side of one pixel in that unit")
            return
        object.__setattr__(self, "pixel_size", positive("pixel_size", self.pixel_size, 1e100))
        object.__setattr__(self, "unit", "units" if self.unit is None else self.unit)
        if not (isinstance(self.unit, str) and re.fullmatch(r"[^\W\d_]\w*", self.unit)):
            raise ValueError(f"unit must be one word, such as mm, not {self.unit!r}")

    def columns(self, kind: Any) -> list[str]:
        real = [f"{name}_{self.unit}" for name in kind._lengths] if self.pixel_size else []
        return [*(column.name for column in fields(kind)), *real]

    def record(self, shape: Circle | Ellipse | Line) -> dict[str, Any]:
        record = {name: str(v) if name == "polarity" else float(v) for name, v in vars(shape).items()}
        if self.pixel_size:
            for name in shape._lengths:
                record[f"{name}_{self.unit}"] = float(getattr(shape, name)) * self.pixel_size
        return record


@dataclass(frozen=True)
class Detections(Sequence[Shape]):
    """The shapes found, best first, with what was searched and what was proven.

    Attributes
    ----------
    kind : Circle, Ellipse or Line, the class of the shapes.
    status : "optimal" (proven), "local" (each shape proven in its neighbourhood) or "stopped".
    gap : how far, in units of `score`, a shape or the threshold may be from the best possible.
    searched : the range of each parameter that was searched, such as ``{"radius": (3, 384)}``.
    width, height : the picture's size; None for bare points.
    interrupted : whether it was Ctrl-C that stopped the search.
    """

    kind: type[Shape]
    shapes: tuple[Shape, ...]
    status: Status
    gap: float
    searched: Mapping[str, tuple[float, float]]
    width: int | None = None
    height: int | None = None
    interrupted: bool = False
    _image: Any = field(default=None, repr=False, compare=False)

    @property
    def certified(self) -> bool:
        """Whether valid bounds proved the result over the whole searched range."""
        return self.status == "optimal"

    def to_array(self) -> np.ndarray:
        """(N, 3) x, y, radius; (N, 5) x, y, a, b, angle; or (N, 4) x1, y1, x2, y2."""
        names = self.kind._geometry
        rows = [[getattr(shape, name) for name in names] for shape in self.shapes]
        return np.array(rows, float).reshape(-1, len(names))

    def to_records(self, *, pixel_size: float | None = None, unit: str | None = None) -> list[dict[str, Any]]:
        """One dict for each shape, for `pandas.DataFrame`. `pixel_size` and `unit` add real lengths."""
        return list(map(Scale(pixel_size, unit).record, self.shapes))

    def to_json(self) -> str:
        """One line of JSON, as `--format json` writes it, but for the file's name and page."""
        return json.dumps({"schema": SCHEMA, **self._document(Scale())})

    @staticmethod
    def from_json(text: str | bytes | Mapping[str, Any]) -> "Detections[Any]":
        """Load one line of `--format json` or of `to_json`, as text or already parsed."""
        try:
            document = text if isinstance(text, Mapping) else json.loads(text)
        except (TypeError, ValueError) as error:
            raise ValueError(f"text must be one line of JSON; load a file line by line ({error})") from None
        if not isinstance(document, Mapping) or document.get("schema") != SCHEMA:
            raise ValueError(f'text must be a result of shapefind with "schema": {SCHEMA}')
        if "error" in document:
            raise ValueError(f"{document.get('source')} has no result: {document['error']}")
        try:
            return _from_document(document)
        except (KeyError, TypeError, AttributeError, StopIteration) as error:
            raise ValueError(f"text must be a whole result; a field is missing or wrong: {error}") from None

    def _document(self, scale: Scale) -> dict[str, Any]:
        return {
            "width": None if self.width is None else int(self.width),
            "height": None if self.height is None else int(self.height),
            "status": self.status,
            "certified": self.certified,
            "gap": _finite_or_none(self.gap),
            "searched": {name: list(map(_finite_or_none, ends)) for name, ends in self.searched.items()},
            **({"interrupted": True} if self.interrupted else {}),
            **(vars(scale) if scale.pixel_size else {}),
            PLURALS[self.kind]: list(map(scale.record, self.shapes)),
        }

    def _repr_png_(self) -> bytes:
        """The overlay, which a notebook shows."""
        from shapefind._canvas import notebook_png

        return notebook_png(self.shapes, self._image, (self.height, self.width))

    def __len__(self) -> int:
        return len(self.shapes)

    @overload
    def __getitem__(self, index: int) -> Shape: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Shape]: ...
    def __getitem__(self, index: int | slice) -> Shape | Sequence[Shape]:
        return self.shapes[index]


@dataclass(frozen=True)
class Fit(Generic[Shape]):
    """The best shape for some points. No shape in the searched range has an objective below `lower_bound`."""

    shape: Shape
    objective: float
    lower_bound: float
    certified: bool
    iterations: int


def _finite_or_none(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None


def _number_or_infinity(value: float | None) -> float:
    return math.inf if value is None else float(value)


def _from_document(document: Mapping[str, Any]) -> Detections[Any]:
    plural = next(plural for plural in KINDS if plural in document)
    names = Scale().columns(KINDS[plural])
    choice("status", document["status"], get_args(Status))
    return Detections(
        KINDS[plural],
        tuple(KINDS[plural](*(record[name] for name in names)) for record in document[plural]),
        document["status"],
        _number_or_infinity(document["gap"]),
        {
            name: (_number_or_infinity(low), _number_or_infinity(high))
            for name, (low, high) in document.get("searched", {}).items()
        },
        document["width"],
        document["height"],
        document.get("interrupted", False),
    )
