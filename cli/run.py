"""One run of `circles`, `lines` or `ellipses`, over one file or many."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from shapefind.batch.inputs import is_collection, list_inputs
from shapefind.batch.job import STDIN, Job, Task
from shapefind.batch.journal import Journal
from shapefind.batch.resuming import Resumption
from shapefind.cli.console import FAILED, INTERRUPTED, Failure, compile_notice, progress_bar, say
from shapefind.cli.jobs import make_job, page_results, read_stdin
from shapefind.cli.lengths import SHAPE_FORMS, parse_scaling
from shapefind.cli.measuring import Measurer
from shapefind.cli.options import Batch, Shared
from shapefind.cli.outputs import Outputs
from shapefind.io.guard import RefusedOutput
from shapefind.io.report import Layout, Report
from shapefind.results import KINDS

_SIZE_HINTS = {
    "circles": "a wider range from --min-radius to --max-radius",
    "ellipses": "a wider range from --min-axis to --max-axis",
    "lines": "a lower --min-length or a greater --max-gap",
}
_NARROWING = ("min_coverage", "polarity", "angle_range", "concentric", "like", "roi", "time_limit")


@dataclass
class _Tally:
    pages: int = 0
    failed: int = 0
    empty: int = 0
    interrupted: bool = False

    def count(self, reports: Iterable[Report]) -> Iterator[Report]:
        for report in reports:
            self.pages += 1
            self.failed += report.found is None
            self.empty += report.found is not None and not report.found
            self.interrupted |= report.interrupted
            yield report


@dataclass
class _Writer:
    """The way from the reports to the output."""

    measurer: Measurer
    tally: _Tally
    outputs: Outputs
    layout: Layout

    def write(self, reports: Iterable[Report]) -> None:
        self.outputs.write(self.tally.count(self.measurer.apply(reports)), self.layout)

    def write_single(self, report: Report) -> None:
        """One picture needs no journal. If it fails, an earlier output stays as it is."""
        (report,) = self.measurer.apply([report])
        if report.found is None and os.path.exists(self.outputs.path or ""):
            raise Failure(f"{self.outputs.path} is left as it was")
        self.outputs.write(self.tally.count([report]), self.layout)


def run(kind: str, arguments: list[str], shared: Shared, own: dict[str, Any]) -> int:
    """Do the whole run, and return the exit status."""
    many = len(arguments) > 1 or is_collection(arguments[0])
    scaling, tracks = parse_scaling(shared.measuring), shared.measuring.track
    job, measurer = make_job(kind, shared, own, scaling), Measurer(shared.measuring, scaling)
    outputs = Outputs(kind, shared.writing, many, tracks)
    if shared.batch.resume and not outputs.resumable:
        raise ValueError("resume must come with -o, which names the output to continue")
    sources, barren = list_inputs(arguments, recursive=shared.batch.recursive, is_output=outputs.holds)
    for argument in barren:
        say(f"{argument}: {_why_barren(argument, shared.batch)}")
    if not sources:
        return FAILED
    tally = _Tally()
    with compile_notice():
        job.check()
        outputs.prepare(sources, _other_inputs(shared))
        job = replace(
            job,
            stdin=read_stdin() if STDIN in sources else None,
            overlay_name=outputs.overlay_name,
            previewed_files=len(sources) if outputs.shows_pictures else 0,
        )
        if "like" in job.options:
            is_alone = len(sources) == 1 and not shared.batch.resume and job.count_pages(sources[0]) == 1
            job = job.with_examples(sources[0], measured=not is_alone)
        layout = Layout(KINDS[kind], scaling.unit, any(map(job.is_video, sources)), tracks, job.options)
        writer = _Writer(measurer, tally, outputs, layout)
        if outputs.path is not None and outputs.resumable:
            _run_journalled(job, sources, shared, outputs, outputs.path, writer)
        else:
            tasks = [*map(Task, sources)]
            outputs.check(tasks, job.count_pages)
            writer.write(_reports(job, tasks, shared.batch, outputs))
    _sum_up(tally, job)
    return INTERRUPTED if tally.interrupted else FAILED if tally.failed or barren else 0


def _other_inputs(shared: Shared) -> list[str | None]:
    """The files that options name, which no output may replace."""
    return [shared.finder.mask]


def _reports(job: Job, tasks: list[Task], batch: Batch, outputs: Outputs) -> Iterator[Report]:
    """Each page's report once its overlay is saved, up to the one that Ctrl-C stopped."""
    done = 0
    with progress_bar(tasks[0].source if len(tasks) == 1 else f"{len(tasks):,} files") as update:
        results = page_results(job, tasks, batch, lambda share: update((done + share) / len(tasks)))
        with closing(results):
            for result in results:
                report = result.report
                if report.error is not None:
                    say(f"{report.title}: {report.error}")
                outputs.save_overlay(result)
                yield report
                if report.interrupted:
                    return
                done += report.is_last
                update((done + (0 if report.is_last else (report.frame + 1) / report.frames)) / len(tasks))


def _run_journalled(
    job: Job, sources: list[str], shared: Shared, outputs: Outputs, output: str, writer: _Writer
) -> None:
    journal = Journal(output, {**job.settings(), "overlay": shared.writing.overlay}, outputs.guard)
    if shared.batch.resume:
        tasks = _resume(job, sources, shared, outputs, journal)
    elif journal.exists() and not shared.writing.force:
        raise ValueError(f"an interrupted run left {journal.path!r}: add --resume, or --force to start again")
    else:
        tasks = [*map(Task, sources)]
        outputs.check(tasks, job.count_pages)
    try:
        with closing(journal):
            for report in _reports(job, tasks, shared.batch, outputs):
                if len(sources) == 1 and report.frames <= 1 and not (journal.is_begun or journal.exists()):
                    return writer.write_single(report)
                if report.interrupted:
                    raise KeyboardInterrupt
                journal.add(report)
        writer.write(journal.reports(sources))
    except (KeyboardInterrupt, OSError, RefusedOutput):
        if journal.is_begun:
            say(f"the results so far are in {journal.path}; add --resume to continue")
        raise
    journal.remove()


def _resume(job: Job, sources: list[str], shared: Shared, outputs: Outputs, journal: Journal) -> list[Task]:
    """Begin the journal with the earlier results that still hold, and return what is left to do."""
    plan = Resumption(job, journal, sources, outputs.lacks_picture)
    left = {task.source for task in plan.tasks}
    outputs.prepare([*sources, *left], _other_inputs(shared))
    outputs.check(plan.tasks, job.count_pages)
    plan.begin()
    again = "".join(f"; searching {count:,} again that {reason}" for reason, count in plan.stale.items())
    done = sum(source not in left for source in sources)
    say(f"resuming: {done:,} of {len(sources):,} files are done{again}")
    if plan.unchecked:
        say(
            f"keeping the results of files that are gone, such as {plan.unchecked[0]}, "
            "though they do not show which options made them"
        )
    return plan.tasks


def _why_barren(argument: str, batch: Batch) -> str:
    if not os.path.isdir(argument):
        return "no such file, and no file matches it as a pattern"
    deeper = "" if batch.recursive else "--recursive looks in subfolders, and "
    return f"the folder holds no pictures; {deeper}points files need a pattern such as '*.csv'"


def _sum_up(tally: _Tally, job: Job) -> None:
    if tally.empty and not tally.interrupted:
        can_be_lower = not job.classic and job.options.get("min_confidence") != 0
        hints = ["a lower --min-confidence"] * can_be_lower + [_SIZE_HINTS[job.kind]]
        limits = [name for name in _NARROWING if name in job.options] + ["mask"] * (job.mask is not None)
        hints += [f"without --{name.replace('_', '-')}" for name in limits]
        where = f" in {tally.empty:,} of {tally.pages:,} pictures" if tally.pages > 1 else ""
        why = "" if job.classic else f"; --explain {SHAPE_FORMS[job.kind]} says why one is missed"
        say(f"no {job.kind} found{where}; try {', or '.join(hints)}{why}")
    if tally.failed and tally.pages > 1:
        say(f"{tally.failed:,} of {tally.pages:,} pictures failed")
