"""From flags to a job, and from a job to its results: here, in worker processes or on a cluster."""

import sys
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

from shapefind._checks import whole
from shapefind.batch.job import STDIN, Job, PageResult, Task, decode_mask, read_content
from shapefind.batch.scales import has_unit
from shapefind.cli.console import say
from shapefind.cli.lengths import Scaling, parse_lengths, parse_shape, split_values
from shapefind.cli.options import Batch, Shared
from shapefind.compiled.cores import thread_count
from shapefind.io.reading import ReadOptions, UnreadableFile

_CLASSIC_OPTIONS = {"min_radius", "max_radius", "max_count", "time_limit", "threads"}
_FILES_WORTH_A_PROCESS = 4


def make_job(kind: str, shared: Shared, own: dict[str, Any], scaling: Scaling) -> Job:
    """The job, with only those options that the user gave."""
    given = {**own, **vars(shared.finder)}
    options = {name: value for name, value in given.items() if value is not None and value is not False}
    classic = options.pop("classic", False)
    if classic and (unused := sorted(options.keys() - _CLASSIC_OPTIONS)):
        raise ValueError(f"{unused[0]} must be left out with --classic, which has no such option")
    options = parse_lengths(options, scaling)
    if "like" in options:
        options["like"] = tuple(parse_shape("like", text, kind, scaling) for text in options["like"])
    if "angle_range" in options:
        options["angle_range"] = _angle_range(options["angle_range"])
    if shared.batch.jobs is not None:
        whole("jobs", shared.batch.jobs, 1, 1024)
        if shared.batch.scheduler is not None:
            raise ValueError("jobs must be left out with --scheduler: the cluster's workers set the pace")
    limits = shared.reading
    reading = ReadOptions(limits.max_pixels, limits.max_pages, limits.max_points, limits.decimal)
    mask = _mask(options.pop("mask"), reading) if "mask" in options else None
    scale: dict[str, Any] = {
        "pixel_size": "auto" if scaling.from_files else None,
        "reference": scaling.reference,
    }
    return Job(kind, options, classic, limits.edge_map, reading, mask, **scale)


def read_stdin() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError(f"{STDIN} reads standard input, but nothing is piped into it")
    return sys.stdin.buffer.read()


def page_results(
    job: Job, tasks: list[Task], batch: Batch, progress: Callable[[float], None]
) -> Generator[PageResult, None, None]:
    """The results in the tasks' order. `progress` gets the share of the file in hand, if that is known."""
    cores = thread_count(None)
    count = min(batch.jobs or min(cores, len(tasks) // _FILES_WORTH_A_PROCESS), len(tasks))
    if batch.scheduler is not None:
        from shapefind.batch.cluster import run_on_cluster

        yield from run_on_cluster(_with_threads(job, 1), tasks, batch.scheduler, say)
    elif count > 1:
        from shapefind.batch.processes import run_in_processes

        job.warm_up()
        yield from run_in_processes(_with_threads(job, max(1, cores // count)), tasks, count)
    else:
        if "time_limit" in job.options:
            job.warm_up()
        for task in tasks:
            yield from job.run(task, progress=progress)


def _with_threads(job: Job, default: int) -> Job:
    return replace(job, options={"threads": default, **job.options})


def _mask(path: str, reading: ReadOptions) -> bytes:
    content = read_content(path)
    try:
        decode_mask(content, reading)
    except UnreadableFile as error:
        raise UnreadableFile(error.cause, path) from None
    return content


def _angle_range(text: str) -> float | tuple[float, ...]:
    angles = split_values("angle_range", text, (1, 2), "an angle or FROM,TO")
    if has_unit(angles):
        raise ValueError(f"angle_range must be in bare degrees, not {text!r}")
    return angles if len(angles) == 2 else angles[0]
