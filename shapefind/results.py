"""What the finders and the fits return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, TypeVar, overload

import numpy as np

Status = Literal["optimal", "local", "stopped"]
Polarity = Literal["bright", "dark", "mixed", "unknown"]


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


Shape = TypeVar("Shape", Circle, Ellipse, Line)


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
