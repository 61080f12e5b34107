"""What is added to the results as they are written: one unit for the whole run, and the tracks.

This comes after the workers and the journal, so --jobs and --resume cannot change it.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from shapefind._checks import positive, whole
from shapefind.batch.scales import in_pixels
from shapefind.cli.console import say
from shapefind.cli.lengths import Scaling, parse_lengths
from shapefind.cli.options import MeasuringFlags
from shapefind.io.report import Report
from shapefind.measure.units import Length
from shapefind.results import Scale

_DEFAULT_MEMORY = 2


class Measurer:
    def __init__(self, flags: MeasuringFlags, scaling: Scaling) -> None:
        self._scaling, self._unit, self._tracks = scaling, scaling.unit, flags.track
        options = {
            name: value for name in ("max_step", "memory") if (value := getattr(flags, name)) is not None
        }
        if options and not flags.track:
            raise ValueError(f"{next(iter(options))} must come with --track")
        self._max_step = parse_lengths(options, scaling).get("max_step")
        if isinstance(self._max_step, float):
            positive("max_step", self._max_step)
        self._memory = whole("memory", options.get("memory", _DEFAULT_MEMORY), 0)

    def apply(self, reports: Iterable[Report]) -> Iterator[Report]:
        scaled = map(self._scaled, reports)
        return self._tracked(scaled) if self._tracks else scaled

    def _scaled(self, report: Report) -> Report:
        if report.found is None:
            return report
        if not self._scaling.is_measured:
            return report._replace(scale=self._scaling.given, scale_from=None)
        try:
            if report.scale.pixel_size is None or report.scale.unit is None:
                raise ValueError("its earlier result has no scale, and it is not there to be measured again")
            unit = self._unit or report.scale.unit
            scale = Scale(Length(report.scale.pixel_size, report.scale.unit).to(unit), unit)
            in_pixels("max_step", self._max_step, scale)
        except ValueError as error:
            say(f"{report.title}: {error}")
            return report.failed(str(error))
        self._unit = unit
        return report._replace(scale=scale)

    def _tracked(self, reports: Iterable[Report]) -> Iterator[Report]:
        """Single pictures in a row are one sequence. A file of many pages is one, or one a channel."""
        from shapefind.measure.tracking import Tracker

        numbers = itertools.count(1)
        for _, sequence in _sequences(reports):
            trackers: dict[Any, Tracker] = {}
            for report in sequence:
                if report.found is None:
                    for tracker in trackers.values():
                        tracker.skip()
                    yield report
                    continue
                tracker = trackers.setdefault(_series_of(report), Tracker(self._memory, numbers))
                tracks = tracker.link(
                    report.found.to_array(), in_pixels("max_step", self._max_step, report.scale)
                )
                yield report._replace(tracks=tuple(tracks.tolist()))


def _sequences(reports: Iterable[Report]) -> Iterator[tuple[int, Iterator[Report]]]:
    count, was_stack = 0, False

    def number(report: Report) -> int:
        nonlocal count, was_stack
        is_stack = report.frames > 1
        count += is_stack != was_stack or (is_stack and report.frame == 0)
        was_stack = is_stack
        return count

    return itertools.groupby(reports, number)


def _series_of(report: Report) -> tuple[int, ...]:
    """The channel and the slice; without a time axis the channel alone, so that tracks run through slices."""
    plane, planes = report.placement.plane, report.placement.planes
    if not (plane and planes) or report.frames == 1:
        return ()
    return plane[:2] if planes[2] > 1 else plane[:1]
