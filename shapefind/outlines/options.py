"""The options that all finders share, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from shapefind._checks import choice, number, positive, switch, whole
from shapefind.compiled.cores import thread_count
from shapefind.engine.clock import Clock
from shapefind.engine.jobs import Progress as Progress


@dataclass(frozen=True)
class Options:
    """Lengths are in the user's units. The clock runs from the moment of checking."""

    min_coverage: float | None
    max_count: int | None
    polarity: str
    tolerance: float | None
    max_stroke: float
    threads: int
    progress: Progress | None
    clock: Clock
    min_confidence: float = 0.5
    broken: bool = False

    def report_done(self) -> None:
        if self.progress and not self.clock.interrupted:
            self.progress(1.0)


def check_options(
    *,
    min_coverage: float | None,
    max_count: int | None,
    polarity: str,
    tolerance: float | None,
    max_stroke: float,
    time_limit: float | None,
    threads: int | None,
    progress: Progress | None,
    min_confidence: float = 0.5,
    broken: bool = False,
) -> Options:
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function that takes the share done, 0 to 1, not {progress!r}")
    return Options(
        None if min_coverage is None else number("min_coverage", min_coverage, 0.1, 1),
        None if max_count is None else whole("max_count", max_count),
        choice("polarity", polarity, ("any", "bright", "dark")),
        None if tolerance is None else positive("tolerance", tolerance),
        number("max_stroke", max_stroke, 0),
        thread_count(threads),
        progress,
        Clock(time_limit),
        number("min_confidence", min_confidence, 0, 1),
        switch("broken", broken),
    )


def options_among(given: Mapping[str, Any]) -> Options:
    """The shared options among a finder's keywords, with the finders' defaults for those left out."""
    defaults: dict[str, Any] = dict.fromkeys(
        ("min_coverage", "max_count", "tolerance", "time_limit", "threads", "progress")
    )
    defaults |= {"polarity": "any", "max_stroke": 4, "min_confidence": 0.5, "broken": False}
    return check_options(**{name: given.get(name, default) for name, default in defaults.items()})


def check_sizes(name: str, least: float | None, most: float | None) -> tuple[float | None, float | None]:
    """Check the options min_<name> and max_<name>, of which either may be absent."""
    least = None if least is None else positive(f"min_{name}", least)
    most = None if most is None else positive(f"max_{name}", most)
    if least is not None and most is not None and least > most:
        raise ValueError(f"min_{name} must be at most max_{name}, which is {most:g}, not {least:g}")
    return least, most
