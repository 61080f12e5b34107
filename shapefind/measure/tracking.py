"""Linking shapes from frame to frame.

Each track predicts where its shape will be, and how surely. A link is worth the log of how much likelier it
is than a new shape, and the assignment solver picks the links of the greatest total worth. Misses follow
Student's t, so that a bounce costs much but not everything.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from shapefind._checks import positive, whole
from shapefind.measure.geometry import are_lines, axes_of, sizes_of

_TRACK = np.dtype(
    [
        ("number", int),
        ("centre", complex),
        ("size", float),  # the diameter or length
        ("body", float),  # the diameter, or for a line a quarter of its length: the yardstick of motion
        ("elongation", float),  # a - b: how far its tips move when it turns by a radian
        ("direction", complex),
        ("velocity", complex),  # a frame
        ("spread", float),  # of its predictions' misses along one axis; NaN until it has a velocity
        ("elapsed", int),  # frames from its last sighting to the next frame
    ]
)
_RIVALS = 12  # the shapes nearest to a prediction, among which its track chooses
_FREEDOM = 4  # of Student's t
_NEW_SHAPES = 0.003  # a frame, for each shape that is there
_SIZE_SPREAD, _LENGTH_SPREAD = 0.05, 0.3  # relative; a segment's ends are far less steady than a radius
_MOST_GROWTH = 2.0
_LONE_SPACING = 6  # bodies
_KEPT = 0.3  # the old velocity's share in the new


def track(results: Iterable[Any], *, max_step: float | None = None, memory: int = 2) -> list[np.ndarray]:
    """Follow shapes over frames by their places, velocities and sizes.

    Parameters
    ----------
    results : iterable of Detections
        One for each frame, in order, and all of one kind. A generator is read one frame at a time.
    max_step : float, optional
        The farthest that a centre moves from one frame to the next, in pixels. By default it follows each
        shape's size, the spacing of the shapes and the motion so far.
    memory : int
        For how many frames in a row a shape may be missing and keep its number.

    Returns
    -------
    list of ndarray
        For each frame, the track number of each of its shapes. Numbers count from 1.

    Raises
    ------
    ValueError
        If an option is out of range, or `results` holds anything but `Detections` of one kind.
    """
    max_step = None if max_step is None else positive("max_step", max_step)
    tracker, numbers, kinds = Tracker(memory), [], set()
    for found in results if isinstance(results, Iterable) else [results]:
        if not hasattr(found, "to_array"):
            raise ValueError(f"results must hold one Detections for each frame, not {type(found).__name__}")
        kinds.add(found.kind.__name__)
        if len(kinds) > 1:
            raise ValueError(f"results must be of one kind, not {' and '.join(sorted(kinds))}")
        numbers.append(tracker.link(found.to_array(), max_step))
    return numbers


class Tracker:
    """The live tracks of one sequence. Trackers that share `numbers` never give out the same one."""

    def __init__(self, memory: int = 2, numbers: Iterator[int] | None = None) -> None:
        self._memory = whole("memory", memory, 0)
        self._numbers = numbers or itertools.count(1)
        self._tracks = np.zeros(0, _TRACK)
        self._carried = self._offered = 0.0  # decaying sums of step · velocity and of velocity · velocity

    def link(self, rows: np.ndarray, max_step: float | None = None) -> np.ndarray:
        """The track number of each shape of the next frame."""
        seen, continued = _sightings(rows), np.zeros(0, int)
        if len(seen) and len(self._tracks):
            continued, successors = self._match(seen, are_lines(rows), max_step)
            seen[successors] = self._follow(self._tracks[continued], seen[successors], are_lines(rows))
        is_new = seen["number"] == 0
        seen["number"][is_new] = list(itertools.islice(self._numbers, int(is_new.sum())))
        if not is_new.all():  # a newcomer most likely goes with the flow
            seen["velocity"][is_new] = seen["velocity"][~is_new].mean()
        missing = np.delete(self._tracks, continued)
        missing = missing[missing["elapsed"] <= self._memory]
        missing["elapsed"] += 1
        self._tracks = np.concatenate([seen, missing])
        return seen["number"].copy()

    def skip(self) -> None:
        """Pass over a frame that could not be searched."""
        self.link(np.empty((0, 3)))

    def _predicted(self, tracks: np.ndarray) -> np.ndarray:
        """Velocity counts only as far as it has told the next step: wholly in flight, not in diffusion."""
        persistence = np.clip(self._carried / self._offered, 0, 1) if self._offered else 1
        return tracks["centre"] + persistence * tracks["velocity"] * tracks["elapsed"]

    def _match(self, seen: np.ndarray, lines: bool, max_step: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the tracks that go on, and of the shapes that continue them."""
        tracks, predicted, spacing = self._tracks, self._predicted(self._tracks), _spacing(self._tracks)
        rivals = min(_RIVALS, len(seen))
        tree = KDTree(_features(seen, seen["centre"], lines))
        later = tree.query(_features(tracks, predicted, lines), rivals)[1].ravel()
        earlier = np.repeat(np.arange(len(tracks)), rivals)
        before, after = tracks[earlier], seen[later]
        miss = _miss(before, predicted[earlier], after, lines)
        spread, reach = (values[earlier] for values in _spread_and_reach(tracks, spacing, max_step))
        growth = abs(np.log(after["size"] / before["size"]))
        if max_step is None:
            possible = miss <= reach
        else:
            possible = abs(after["centre"] - before["centre"]) <= max_step * before["elapsed"]
        possible &= lines | (growth <= np.log(_MOST_GROWTH))
        log_odds = (
            np.log((spacing / spread) ** 2 / (2 * np.pi * _NEW_SHAPES))
            - _surprise(miss / spread, 2)
            - _surprise(growth / (_LENGTH_SPREAD if lines else _SIZE_SPREAD), 1)
            - (before["elapsed"] - 1)
        )
        worth = np.logaddexp(0, log_odds)  # in the same order, but any possible link is better than none
        return _best_links(earlier[possible], later[possible], worth[possible], len(tracks), len(seen))

    def _follow(self, before: np.ndarray, after: np.ndarray, lines: bool) -> np.ndarray:
        """The sightings `after`, with the numbers and the updated motion of their tracks."""
        step = (after["centre"] - before["centre"]) / before["elapsed"]
        miss = _miss(before, self._predicted(before), after, lines) / before["elapsed"]
        is_known = ~np.isnan(before["spread"])
        after["number"] = before["number"]
        after["velocity"] = np.where(is_known, step + _KEPT * (before["velocity"] - step), step)
        spread = np.sqrt(0.7 * before["spread"] ** 2 + 0.3 * miss**2 / 2)
        after["spread"] = np.where(is_known, spread, abs(step) / 2)
        velocity = before["velocity"][is_known]
        self._carried = 0.8 * self._carried + (step[is_known] * velocity.conj()).real.sum()
        self._offered = 0.8 * self._offered + (abs(velocity) ** 2).sum()
        return after


def _sightings(rows: np.ndarray) -> np.ndarray:
    seen, axes = np.zeros(len(rows), _TRACK), axes_of(rows)
    seen["centre"], seen["direction"], seen["elongation"] = axes.centre, axes.direction, axes.a - axes.b
    seen["size"] = np.maximum(sizes_of(rows), 1e-100)
    seen["body"] = seen["size"] / (4 if are_lines(rows) else 1)
    seen["spread"], seen["elapsed"] = np.nan, 1
    return seen


def _features(shapes: np.ndarray, centres: np.ndarray, lines: bool) -> np.ndarray:
    """Places in which near means alike, so that many shapes about one centre still find their own."""
    pose = shapes["elongation"] * shapes["direction"] ** 2 / (8 if lines else 2)
    return np.column_stack([centres.real, centres.imag, shapes["body"] / 2, pose.real, pose.imag])


def _spacing(tracks: np.ndarray) -> float:
    """The usual distance from a shape to its nearest neighbour."""
    body = float(np.median(tracks["body"]))
    if len(tracks) == 1:
        return _LONE_SPACING * body
    places = np.column_stack([tracks["centre"].real, tracks["centre"].imag])
    return max(float(np.median(KDTree(places).query(places, 2)[0][:, 1])), body / 2)


def _spread_and_reach(
    tracks: np.ndarray, spacing: float, max_step: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """How far each prediction is likely to miss, and how far it may."""
    speed, body, is_known = abs(tracks["velocity"]), tracks["body"], ~np.isnan(tracks["spread"])
    usual = np.median(tracks["spread"][is_known]) if is_known.any() else 0
    spread = np.maximum.reduce([np.fmax(tracks["spread"], usual), 0.15 * speed, 0.02 * body])
    # A bounce misses by twice the way, which grows faster with time than a random walk does.
    reach = np.maximum.reduce([6 * spread, 2.5 * speed * np.sqrt(tracks["elapsed"]), 1.5 * body])
    first_spread = np.maximum(spread, min(spacing, max_step or np.inf) / 3)
    first_reach = np.maximum(reach, np.maximum(spacing, 4 * body))
    return (
        tracks["elapsed"] * np.where(is_known, spread, first_spread),
        np.where(is_known, reach, first_reach) * np.sqrt(tracks["elapsed"]),
    )


def _miss(before: np.ndarray, predicted: np.ndarray, after: np.ndarray, lines: bool) -> np.ndarray:
    """How far each shape lies from its prediction, by its centre and by its turn."""
    offset = (after["centre"] - predicted) / before["direction"]
    # A segment that loses one end moves its middle along itself, though the thing stands still.
    slack = abs(after["size"] - before["size"]) / 2 if lines else 0
    turn = (after["direction"] / before["direction"]).imag
    swing = np.minimum(before["elongation"], after["elongation"]) * turn
    return np.sqrt((abs(offset.real) - slack).clip(0) ** 2 + offset.imag**2 + swing**2)


def _surprise(deviations: np.ndarray, dimensions: int) -> np.ndarray:
    return (_FREEDOM + dimensions) / 2 * np.log1p(deviations**2 / _FREEDOM)


def _best_links(
    earlier: np.ndarray, later: np.ndarray, worth: np.ndarray, tracks: int, shapes: int
) -> tuple[np.ndarray, np.ndarray]:
    """The links of the greatest total worth that use no track and no shape twice."""
    # The solver must place every track, so each has a spare column that stands for no link.
    # Whole costs keep it clear of rounding, on which it can take very long.
    gains = np.ceil(1e4 * worth) + 1
    no_link, spare = gains.max(initial=0) + 1, np.arange(tracks)
    places = np.r_[earlier, spare].astype(np.int32), np.r_[later, shapes + spare].astype(np.int32)
    costs = csr_matrix((np.r_[no_link - gains, np.full(tracks, no_link)], places), (tracks, shapes + tracks))
    rows, columns = min_weight_full_bipartite_matching(costs)
    return rows[columns < shapes], columns[columns < shapes]
