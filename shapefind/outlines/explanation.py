"""What `explain` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

Stage = Literal["edges", "range", "search", "judge", "selection", "reported"]


@dataclass(frozen=True)
class Explanation:
    """Why a shape was or was not reported. Print it.

    Attributes
    ----------
    shape : Circle, Ellipse or Line
        The shape that was asked about.
    stage : str
        The stage that lost it: "edges", "range", "search", "judge" or "selection"; or "reported".
    reason : str
        What happened there.
    support, need : float
        The length of edge along it, and the length that a candidate of its size needs.
    candidate : Circle, Ellipse, Line or None
        The candidate that stands for it, if the search found one.
    evidence : mapping
        The main things that the judge measured of that candidate.
    remedy : mapping
        The options that would show it; empty if it is shown, or if none would.
    points : ndarray
        (N, 2) edge points along it.
    """

    shape: Any
    stage: Stage
    reason: str
    support: float
    need: float
    candidate: Any = None
    evidence: Mapping[str, float] = field(default_factory=dict)
    remedy: Mapping[str, Any] = field(default_factory=dict)
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)), repr=False, compare=False)

    def __str__(self) -> str:
        verdict = "reported" if self.stage == "reported" else f"not reported, lost at the stage: {self.stage}"
        lines = [f"{_named(self.shape)}: {verdict}", f"  {self.reason}"]
        lines.append(f"  support: a length of {self.support:.4g}, against a need of {self.need:.4g}")
        if self.candidate is not None:
            lines.append(f"  candidate: {_named(self.candidate)}, confidence {self.candidate.confidence:.2f}")
        if self.evidence:
            lines.append(
                "  evidence: "
                + ", ".join(
                    f"{name} {value:.{2 if abs(value) < 10 else 0}f}" for name, value in self.evidence.items()
                )
            )
        if self.remedy:
            keywords = ", ".join(f"{name}={value!r}" for name, value in self.remedy.items())
            lines.append(f"  to show it: {keywords}")
        return "\n".join(lines)


def _named(shape: Any) -> str:
    values = (getattr(shape, column.name) for column in fields(shape)[: len(shape._geometry)])
    return f"{type(shape).__name__.lower()} ({', '.join(f'{value:.5g}' for value in values)})"
