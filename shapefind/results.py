"""What the finders and the fits return."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Generic, Literal, TypeVar, get_args, overload

import numpy as np

from shapefind._checks import choice, positive
from shapefind.measure.geometry import angles_of, sizes_of
from shapefind.measure.labels import label_picture
from shapefind.measure.picking import selected_indices
from shapefind.measure.summary import summarise
from shapefind.measure.units import UNIT_PATTERN

SCHEMA = 1
Status = Literal["optimal", "local", "stopped"]
Polarity = Literal["bright", "dark", "mixed", "unknown"]  # a straight edge is "mixed": it has no inside


@dataclass(frozen=True)
class Circle:
    """A circle. Lengths are in pixels, or for bare points in their own unit.

    Attributes
    ----------
    x, y, radius : float
        x is the column and y the row; the centre of the top-left pixel is (0, 0).
    coverage : float
        The share of the outline that edges support.
    rms : float
        Those edges' distance from it.
    polarity : str
        "bright" if its inside, or its drawn outline, is brighter than its background; "dark"; or "unknown".
    score : float
        The length of edge by which its support exceeds the search's need.
    confidence : float
        Of the shapes with a confidence of 0.8, about 80% are things that a person would mark.
    centre_error, radius_error : float or None
        One standard error; for the centre, along its worst direction.
    arc_start, arc_sweep : float or None
        The shortest arc that holds all the support, in degrees from +x towards +y.
    """

    x: float
    y: float
    radius: float
    coverage: float = 1.0
    rms: float = 0.0
    polarity: Polarity = "unknown"
    score: float = 0.0
    confidence: float = 1.0
    centre_error: float | None = None
    radius_error: float | None = None
    arc_start: float | None = None
    arc_sweep: float | None = None

    _geometry: ClassVar[tuple[str, ...]] = ("x", "y", "radius")
    _lengths: ClassVar[tuple[str, ...]] = ("x", "y", "radius", "diameter")
    _length_errors: ClassVar[tuple[str, ...]] = ("centre_error", "radius_error")

    @property
    def diameter(self) -> float:
        return 2 * self.radius


@dataclass(frozen=True)
class Ellipse:
    """An ellipse with semi-axes `a >= b`; `angle` is that of `a`, in degrees from +x towards +y.

    `axis_error` is the standard error of the less certain semi-axis. The rest is as for `Circle`.
    """

    x: float
    y: float
    a: float
    b: float
    angle: float
    coverage: float = 1.0
    rms: float = 0.0
    polarity: Polarity = "unknown"
    score: float = 0.0
    confidence: float = 1.0
    centre_error: float | None = None
    axis_error: float | None = None
    arc_start: float | None = None
    arc_sweep: float | None = None

    _geometry: ClassVar[tuple[str, ...]] = ("x", "y", "a", "b", "angle")
    _lengths: ClassVar[tuple[str, ...]] = ("x", "y", "a", "b")
    _length_errors: ClassVar[tuple[str, ...]] = ("centre_error", "axis_error")


@dataclass(frozen=True)
class Line:
    """A line segment from (x1, y1) to (x2, y2).

    `offset_error` is the standard error of its middle, across it, and `angle_error` that of its angle, in
    degrees. The rest is as for `Circle`.
    """

    x1: float
    y1: float
    x2: float
    y2: float
    coverage: float = 1.0
    rms: float = 0.0
    polarity: Polarity = "unknown"
    score: float = 0.0
    confidence: float = 1.0
    offset_error: float | None = None
    angle_error: float | None = None

    _geometry: ClassVar[tuple[str, ...]] = ("x1", "y1", "x2", "y2")
    _lengths: ClassVar[tuple[str, ...]] = ("x1", "y1", "x2", "y2", "length")
    _length_errors: ClassVar[tuple[str, ...]] = ("offset_error",)

    @property
    def length(self) -> float:
        return math.hypot(self.x2 - self.x1, self.y2 - self.y1)

    @property
    def angle(self) -> float:
        """Degrees from +x towards +y, at least 0 and below 180."""
        return math.degrees(math.atan2(self.y2 - self.y1, self.x2 - self.x1)) % 180 % 180


Shape = TypeVar("Shape", Circle, Ellipse, Line)
KINDS: dict[str, Any] = {"circles": Circle, "ellipses": Ellipse, "lines": Line}
PLURALS = {kind: plural for plural, kind in KINDS.items()}
POLARITIES: tuple[Polarity, ...] = get_args(Polarity)


def shapes_of(kind: type[Shape], table: np.ndarray) -> tuple[Shape, ...]:
    """Shapes from a column for each field. Polarity is an index into POLARITIES, and NaN stands for None."""
    columns, polarity = table.T.tolist(), len(kind._geometry) + 2
    columns[polarity] = [POLARITIES[int(index)] for index in columns[polarity]]
    for unknown in np.flatnonzero(np.isnan(table).any(axis=0)):
        columns[unknown] = [None if math.isnan(value) else value for value in columns[unknown]]
    return tuple(map(kind, *columns))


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
        if not (isinstance(self.unit, str) and re.fullmatch(UNIT_PATTERN, self.unit)):
            raise ValueError(f"unit must be one word, such as mm, not {self.unit!r}")

    def first_columns(self, kind: Any) -> list[str]:
        """The columns of schema 1, which keep their places."""
        return [*kind._geometry, "coverage", "rms", "polarity", "score", *self._real_columns(kind._lengths)]

    def later_columns(self, kind: Any) -> list[str]:
        names = [column.name for column in fields(kind)]
        derived = ("length", "angle") if kind is Line else ()
        return [*names[names.index("confidence") :], *derived, *self._real_columns(kind._length_errors)]

    def columns(self, kind: Any) -> list[str]:
        return self.first_columns(kind) + self.later_columns(kind)

    def records(self, kind: Any, shapes: Iterable[Any]) -> list[dict[str, Any]]:
        real = self._real_columns(kind._lengths + kind._length_errors)
        columns = [
            (name, real.get(name, name), self.pixel_size if name in real else 1)
            for name in self.columns(kind)
        ]
        return [
            {name: _scaled(getattr(shape, attribute), factor) for name, attribute, factor in columns}
            for shape in shapes
        ]

    def _real_columns(self, names: Iterable[str]) -> dict[str, str]:
        return {f"{name}_{self.unit}": name for name in names} if self.pixel_size else {}


def _scaled(value: Any, factor: Any) -> Any:
    return value if value is None or isinstance(value, str) else _finite_or_none(float(value) * factor)


@dataclass(frozen=True)
class Detections(Sequence[Shape]):
    """The shapes found, best first, with what was searched and what was proven.

    Attributes
    ----------
    kind : type
        Circle, Ellipse or Line, the class of the shapes.
    status : str
        "optimal" (the search skipped nothing), "local" (proven only near its guesses) or "stopped".
    gap : float
        When each candidate was taken, none left scored more than this above it.
    searched : mapping
        The range of each parameter that was searched, such as ``{"radius": (3, 384)}``.
    width, height : int or None
        The picture's size; None for bare points.
    interrupted : bool
        Whether it was Ctrl-C that stopped the search.
    held_back : int
        How many candidates fell below `min_confidence`.
    next_confidence : float or None
        The highest confidence among those.
    margin : float or None
        The final margin: no outline is left whose support passes its need by more than this share of its
        length. None unless certified.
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
    held_back: int = 0
    next_confidence: float | None = None
    margin: float | None = None
    # For `shapes_of`: the candidates that were held back, best first. It is not stored in files.
    _held_back_table: np.ndarray | None = field(default=None, repr=False, compare=False)
    _examples: Any = field(
        default=None, repr=False, compare=False
    )  # `like`, measured: it serves other pictures

    @property
    def certified(self) -> bool:
        """Whether the search is proven to have skipped nothing in its range. The judge is not proven."""
        return self.status == "optimal"

    def to_array(self) -> np.ndarray:
        """The shapes' geometry, a row for each.

        Returns
        -------
        ndarray of float
            (N, 3) x, y, radius; (N, 5) x, y, a, b, angle; or (N, 4) x1, y1, x2, y2.
        """
        names = self.kind._geometry
        rows = [[getattr(shape, name) for name in names] for shape in self.shapes]
        return np.array(rows, float).reshape(-1, len(names))

    def to_records(self, *, pixel_size: float | None = None, unit: str | None = None) -> list[dict[str, Any]]:
        """The shapes as rows for `pandas.DataFrame`.

        Parameters
        ----------
        pixel_size : float, optional
            The side of one pixel. It adds real lengths, such as `radius_mm`.
        unit : str, optional
            The unit of `pixel_size`.

        Returns
        -------
        list of dict
            One for each shape, with its fields. What is unknown is None.

        Raises
        ------
        ValueError
            If `pixel_size` is not above 0, or `unit` is not one word or comes without it.
        """
        return Scale(pixel_size, unit).records(self.kind, self.shapes)

    def select(self, which: Any) -> "Detections[Shape]":
        """Some of the shapes, with the same picture, range and proof.

        Parameters
        ----------
        which : array_like, slice or callable
            A boolean mask, indices in the wanted order, a slice, or a function that is true of a shape.

        Returns
        -------
        Detections
            The picked shapes. `held_back` still counts the candidates of the whole search.

        Raises
        ------
        ValueError
            If a mask has another length, or an index is out of range.
        """
        return replace(self, shapes=tuple(self.shapes[i] for i in selected_indices(self.shapes, which)))

    def to_labels(self) -> np.ndarray:
        """A label picture, as scikit-image and napari take.

        Returns
        -------
        ndarray of int32, shape (height, width)
            0 for the background, and i + 1 where a pixel's centre lies in shape i. Where shapes overlap, the
            smaller shows. A line is one pixel wide.

        Raises
        ------
        ValueError
            If the shapes come from bare points, which have no pixels.
        """
        if self.width is None or self.height is None:
            raise ValueError("labels need a picture, but these shapes were found in bare points")
        return label_picture(self.to_array(), self.height, self.width)

    def summary(self, *, pixel_size: float | None = None, unit: str | None = None) -> dict[str, Any]:
        """The count, and the statistics of the diameters or lengths.

        Parameters
        ----------
        pixel_size : float, optional
            The side of one pixel. With it, the sizes are in `unit`.
        unit : str, optional
            The unit of `pixel_size`.

        Returns
        -------
        dict
            `count`, `mean`, the sample's `std`, and the percentiles by number `d10`, `d50` and `d90`; for
            lines also `angle`, the direction with the most length. An ellipse has the diameter of the circle
            with its area. What too few shapes leave undefined is None.

        Raises
        ------
        ValueError
            If `pixel_size` is not above 0, or `unit` is not one word or comes without it.
        """
        rows, factor = self.to_array(), Scale(pixel_size, unit).pixel_size or 1
        return summarise(factor * sizes_of(rows), angles_of(rows) if self.kind is Line else None)

    def to_json(self) -> str:
        """The whole result as JSON, which `from_json` loads.

        Returns
        -------
        str
            One line, as `--format json` writes it, but for the file's name and page.
        """
        return json.dumps({"schema": SCHEMA, **self._document(Scale(), self.to_records())})

    @staticmethod
    def from_json(text: str | bytes | Mapping[str, Any]) -> "Detections[Any]":
        """Load a stored result.

        Parameters
        ----------
        text : str, bytes or mapping
            One line of `--format json` or of `to_json`, as text or already parsed.

        Returns
        -------
        Detections
            The shapes, the range and the proof, without the picture.

        Raises
        ------
        ValueError
            If `text` is not one whole result, or records a file that failed.
        """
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

    def _document(self, scale: Scale, records: list[dict[str, Any]]) -> dict[str, Any]:
        return {
            "width": None if self.width is None else int(self.width),
            "height": None if self.height is None else int(self.height),
            "status": self.status,
            "certified": self.certified,
            "gap": _finite_or_none(self.gap),
            "searched": {name: list(map(_finite_or_none, ends)) for name, ends in self.searched.items()},
            **({"interrupted": True} if self.interrupted else {}),
            **(vars(scale) if scale.pixel_size else {}),
            PLURALS[self.kind]: records,
            "held_back": self.held_back,
            "next_confidence": self.next_confidence,
            "margin": self.margin,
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
    """The best shape for some points, and what is proven about it.

    Attributes
    ----------
    shape : Circle, Ellipse or Line
    objective : float
        The objective of `shape`.
    lower_bound : float
        No shape in the searched range has a lower objective.
    certified : bool
        Whether the search was finished, with `objective - lower_bound` at most `eps`.
    iterations : int
        The number of boxes that were split.
    inliers : (N,) ndarray of bool
        Which points lie within `delta` of the shape; for the Gaussian, within twice its square root.
        None in a fit that was stored without it.
    """

    shape: Shape
    objective: float
    lower_bound: float
    certified: bool
    iterations: int
    inliers: np.ndarray | None = field(default=None, repr=False, compare=False)


def _finite_or_none(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None


def _number_or_infinity(value: float | None) -> float:
    return math.inf if value is None else float(value)


def _from_document(document: Mapping[str, Any]) -> Detections[Any]:
    plural = next(plural for plural in KINDS if plural in document)
    kind = KINDS[plural]
    first, names = Scale().first_columns(kind), [column.name for column in fields(kind)]
    choice("status", document["status"], get_args(Status))
    return Detections(
        kind,
        tuple(
            kind(**{name: record[name] for name in names if name in first or name in record})
            for record in document[plural]
        ),
        document["status"],
        _number_or_infinity(document["gap"]),
        {
            name: (_number_or_infinity(low), _number_or_infinity(high))
            for name, (low, high) in document.get("searched", {}).items()
        },
        document["width"],
        document["height"],
        document.get("interrupted", False),
        **{name: document[name] for name in ("held_back", "next_confidence", "margin") if name in document},
    )
