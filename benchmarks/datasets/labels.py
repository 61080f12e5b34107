"""The sources' label formats, turned into rows like those of `Detections.to_array`.

Our first pixel's centre is (0, 0). An `origin` is what a source calls that point: 0.5 if it counts from
the picture's corner, 1 if it counts pixels from 1. A `size` is a picture's width and height.
"""

import csv
import json
import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

CORNER = 0.5
Size = tuple[int, int]
_TOUCHING = 2.01  # pixels: labellers stop a box this short of the border
_SIDE_REACH, _LEAST_SIDE = 1.2, 30  # pixels from a wire's side to its outline, and in that outline


def numbers(text: str, width: int) -> np.ndarray:
    """The first `width` numbers of each line. A first line that only counts the others is skipped."""
    rows = [line.replace(",", " ").split() for line in text.splitlines() if line.strip()]
    rows = rows[1:] if rows and len(rows[0]) == 1 else rows
    if any(len(row) < width for row in rows):
        raise ValueError(f"a line of labels has fewer than {width} numbers")
    return np.array([row[:width] for row in rows], float).reshape(-1, width)


def moved(shapes: np.ndarray, by: float | Sequence[float]) -> np.ndarray:
    """Circles or ellipses, with `by` taken from their centres."""
    return np.column_stack([shapes[:, :2] - by, shapes[:, 2:]])


def ellipses(text: str, origin: float, *, radians: bool | None = False) -> np.ndarray:
    """From lines of centre, semi-axes and angle. With `radians` None, the angles' sizes tell their unit."""
    x, y, along, across, angle = numbers(text, 5).T
    if radians or (radians is None and (abs(angle) <= 2 * np.pi).all()):
        angle = np.degrees(angle)
    axes = np.maximum(along, across), np.minimum(along, across)
    return moved(np.column_stack([x, y, *axes, (angle + 90 * (across > along)) % 180]), origin)


def circles_in_boxes(boxes: Iterable[Sequence[float]], size: Size) -> np.ndarray:
    """A circle of the mean side for each (left, top, right, bottom).

    A side that the border cuts counts as no shorter than the other, and the circle touches its inner end.
    A circle that this centres outside the picture is dropped.
    """
    corners = np.array(list(boxes), float).reshape(-1, 2, 2)
    low, high = corners[:, 0], corners[:, 1]
    cut_low, cut_high = low <= _TOUCHING, high >= np.subtract(size, _TOUCHING)
    sides = high - low
    radius = np.where(cut_low | cut_high, sides.max(1, keepdims=True), sides).mean(1, keepdims=True) / 2
    centres = np.select([cut_low, cut_high], [high - radius, low + radius], (low + high) / 2)
    return within(np.column_stack([centres - CORNER, radius]), (0, 0), size)


def within(circles: np.ndarray, corner: Sequence[int], size: Size) -> np.ndarray:
    """The circles whose centres lie in a window, in that window's coordinates."""
    circles = moved(circles, corner)
    return circles[((circles[:, :2] + CORNER >= 0) & (circles[:, :2] + CORNER < size)).all(1)]


def fullest_window(circles: np.ndarray, size: Size, side: int) -> tuple[int, int]:
    """The corner of the first square that holds the most centres, of those half a side apart."""
    lefts, tops = (range(0, max(length - side, 0) + 1, side // 2) for length in size)
    corners = [(left, top) for top in tops for left in lefts]
    return max(corners, key=lambda corner: len(within(circles, corner, (side, side))))


def labelme(text: str, size: Size) -> np.ndarray:
    """Its circles, each a centre and a point of the rim, and then circles for its other shapes."""
    circles, boxes = [], []
    for shape in json.loads(text)["shapes"]:
        if shape["shape_type"] == "circle":
            circles.append([*shape["points"][0], math.dist(*shape["points"])])
        else:
            boxes.append(_box_around(np.array(shape["points"])))
    return np.vstack([moved(np.reshape(circles, (-1, 3)), CORNER), circles_in_boxes(boxes, size)])


def yolo(text: str, size: Size) -> np.ndarray:
    """From lines of a class and then, in shares of the picture, a box's centre and sides or a polygon."""
    boxes = []
    for line in filter(str.strip, text.splitlines()):
        points = np.array(line.split()[1:], float).reshape(-1, 2) * size
        is_box = len(points) == 2
        boxes.append(_box_around(points[0] + [[-0.5], [0.5]] * points[1] if is_box else points))
    return circles_in_boxes(boxes, size)


def corner_and_sides(text: str, size: Size) -> np.ndarray:
    boxes = numbers(text, 4)
    return circles_in_boxes(np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]), size)


def bounds_table(text: str, prefix: str, size: Size) -> np.ndarray:
    """From the rows of a CSV table whose `image_id` begins with the prefix."""
    rows = (row for row in csv.DictReader(text.splitlines()) if row["image_id"].startswith(prefix))
    return circles_in_boxes(([float(n) for n in row["bounds"].strip("()").split(",")] for row in rows), size)


def circles_in_mask(mask: np.ndarray) -> np.ndarray:
    """A least-squares circle through the outline of each numbered region, without the picture's border."""
    circles = []
    for number in np.unique(mask[mask > 0]):
        region = mask == number
        between_columns = np.argwhere(region[:, 1:] != region[:, :-1]) + np.array([0, 0.5])
        between_rows = np.argwhere(region[1:] != region[:-1]) + np.array([0.5, 0])
        y, x = np.vstack([between_columns, between_rows]).T
        terms = np.column_stack([2 * x, 2 * y, np.ones_like(x)])
        *centre, rest = np.linalg.lstsq(terms, x * x + y * y)[0]
        circles.append([*centre, math.sqrt(max(rest + np.square(centre).sum(), 0))])
    return within(np.reshape(circles, (-1, 3)), (0, 0), mask.shape[::-1])


def segments_in_outlines(outlines: np.ndarray) -> np.ndarray:
    """A segment for each straight run of marked pixels, longest first. The picture's border has none."""
    pieces, count = ndimage.label(outlines[1:-1, 1:-1], np.ones((3, 3)))
    segments = []
    for number in range(1, count + 1):
        points = np.argwhere(pieces == number)[:, ::-1] + 1.0
        while len(points) >= _LEAST_SIDE and (near := _longest_run(points)).sum() >= _LEAST_SIDE:
            middle, direction = _axis(points[near])
            along = (points[near] - middle) @ direction
            segments.append([*middle + along.min() * direction, *middle + along.max() * direction])
            points = points[~near]
    return np.reshape(segments, (-1, 4))


def _longest_run(points: np.ndarray) -> np.ndarray:
    """Which points lie near the line that holds the most."""
    turns = np.radians(np.arange(0, 180, 0.1))
    offsets = np.rint(np.column_stack([np.cos(turns), np.sin(turns)]) @ points.T).astype(int)
    offsets -= offsets.min()
    best = max(offsets, key=lambda row: np.bincount(row).max())
    near = best == np.bincount(best).argmax()
    for _ in range(3):
        middle, (cos, sin) = _axis(points[near])
        near = abs((points - middle) @ [-sin, cos]) <= _SIDE_REACH
    return near


def _axis(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A point and the rightward direction of the line nearest to the points."""
    middle = points.mean(0)
    direction = np.linalg.svd(points - middle, full_matrices=False)[2][0]
    return middle, direction if direction[0] >= 0 else -direction


def _box_around(points: np.ndarray) -> list[float]:
    return [*points.min(0), *points.max(0)]
