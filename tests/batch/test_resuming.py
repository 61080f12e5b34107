"""A resumed run gives what a fresh one would, and searches no more than it must."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import tifffile
from running import disc_picture, save, shapefind

from shapefind.batch.job import Job

STORED = Path(__file__).parents[1] / "data" / "version-0.1"
COMMAND = "circles", "a.png", "b.tif", "c.png", "--jobs", 1
OTHER = (60, 30, 9)


@pytest.fixture(autouse=True)
def searched(tmp_path, monkeypatch):
    """The pages that were searched. Ctrl-C comes at the one that is in the list already."""
    monkeypatch.chdir(tmp_path)
    for name in "a.png", "c.png":
        save(name, disc_picture())
    save_stack(disc_picture())
    pages, search = [], Job._page

    def watched(job, place, *rest):
        if pages == [("stop at", place.source, place.frame)] + pages[1:]:
            raise KeyboardInterrupt
        pages.append((place.source, place.frame))
        return search(job, place, *rest)

    monkeypatch.setattr(Job, "_page", watched)
    return pages


def save_stack(page, count=3):
    tifffile.imwrite("b.tif", np.array([page] * count), photometric="minisblack")


def stop_at(searched, source, frame, *flags):
    searched[:] = [("stop at", source, frame)]
    assert shapefind(*COMMAND, "-o", "out.json", *flags).status == 130
    searched.clear()


def resume(searched, *flags, command=COMMAND):
    """The files that resuming searched. Its output must equal a fresh run's."""
    searched.clear()
    assert shapefind(*command, "-o", "out.json", "--resume", *flags).status == 0
    sources = {source for source, _ in searched}
    assert Path("out.json").read_text() == shapefind(*COMMAND, "--format", "json", *flags).out
    return sources


def test_finished_pages_are_not_searched_again_though_their_dates_changed(searched):
    stop_at(searched, "b.tif", 2)
    os.utime("a.png", (0, 0))
    shapefind(*COMMAND, "-o", "out.json", "--resume", "--threads", 2, "--max-pages", 9)
    assert searched == [("b.tif", 2), ("c.png", 0)]


def test_a_picture_that_changed_under_the_same_size_and_date_is_searched_again(searched):
    before = os.stat(save("a.png", disc_picture(), format="BMP"))
    stop_at(searched, "c.png", 0)
    save("a.png", disc_picture(OTHER), format="BMP")
    os.utime("a.png", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert resume(searched) == {"a.png", "c.png"}


@pytest.mark.parametrize("count", [1, 4])
def test_a_stack_that_changed_halfway_is_begun_again(searched, count):
    stop_at(searched, "b.tif", 2)
    save_stack(disc_picture(OTHER), count)
    assert resume(searched) == {"b.tif", "c.png"}


@pytest.mark.parametrize("flags", [("--max-radius", 12), ("--polarity", "dark"), ("--outermost",)])
def test_other_options_are_refused_by_a_journal_and_searched_again_after_an_output(searched, flags):
    stop_at(searched, "c.png", 0, *flags)
    refused = shapefind(*COMMAND, "-o", "out.json", "--resume")
    assert (refused.status, flags[0][2:] in refused.err) == (2, True)
    assert resume(searched, *flags) == {"c.png"}
    assert resume(searched, *flags) == set()
    assert resume(searched) == {"a.png", "b.tif", "c.png"}


def test_a_mask_counts_by_its_content(searched):
    mask = "--mask", save("mask.png", np.ones((64, 96), bool))
    resume(searched, *mask)
    save("mask.png", np.tile(np.arange(96) > 70, (64, 1)))
    assert len(resume(searched, *mask)) == 3


def test_earlier_files_that_are_not_named_again_are_kept_and_brought_up_to_date(searched):
    shapefind("circles", "a.png", "b.tif", "-o", "out.json")
    save("a.png", disc_picture(OTHER))
    stop = [("stop at", "a.png", 0)]
    searched[:] = stop
    assert shapefind("circles", "c.png", "-o", "out.json", "--resume").status == 130
    assert resume(searched, command=("circles", "c.png")) == {"a.png"}


def test_the_results_of_a_file_that_is_gone_are_neither_lost_nor_mixed():
    shapefind(*COMMAND, "-o", "out.json")
    whole = Path("out.json").read_text()
    os.remove("b.tif")
    command = "circles", "a.png", "c.png", "-o", "out.json", "--resume"
    assert shapefind(*command).status == 0
    refused = shapefind(*command, "--min-radius", 5)
    assert (refused.status, "b.tif" in refused.err, Path("out.json").read_text()) == (2, True, whole)


def test_failures_and_missing_overlays_are_made_good(searched):
    assert shapefind(*COMMAND, "-o", "out.json", "--overlay", "drawn", "--max-pages", 2).status == 1
    os.remove("drawn/a.png.circles.png")
    assert resume(searched, "--overlay", "drawn") == {"a.png", "b.tif"}


def test_a_damaged_line_costs_only_its_own_file(searched):
    resume(searched)
    lines = Path("out.json").read_text().splitlines(True)
    Path("out.json").write_text("".join([*lines[:2], lines[2][:60] + "\n", *lines[3:]]))
    assert resume(searched) == {"b.tif"}


def test_force_starts_again(searched):
    stop_at(searched, "c.png", 0, "--min-radius", 5)
    assert shapefind(*COMMAND, "-o", "out.json", "--force").status == 0
    assert (len(searched), os.path.exists("out.json.partial")) == (5, False)


def test_a_journal_of_the_first_version_is_trusted_for_pictures_that_are_older(searched):
    shutil.copy(STORED / "stopped.json.partial", "out.json.partial")
    stored = json.loads(Path("out.json.partial").read_text().splitlines()[1])
    assert shapefind(*COMMAND, "-o", "out.json", "--resume").status == 0
    assert searched == [("b.tif", 2), ("c.png", 0)]
    results = [json.loads(line) for line in Path("out.json").read_text().splitlines()]
    assert len(results) == 5 and stored["circles"][0].items() <= results[0]["circles"][0].items()
    os.utime(shutil.copy(STORED / "stopped.json.partial", "out.json.partial"), (0, 0))
    assert resume(searched) == {"a.png", "b.tif", "c.png"}


def test_an_output_of_the_first_version_is_searched_again_or_else_kept(searched):
    shutil.copy(STORED / "out.json", "out.json")
    assert "a.png" in resume(searched)
    shutil.copy(STORED / "out.json", "out.json")
    os.remove("a.png")
    run = shapefind("circles", "c.png", "-o", "out.json", "--resume")
    assert (run.status, "which options" in run.err) == (0, True)
    assert [json.loads(line)["source"] for line in Path("out.json").open()] == ["a.png", "c.png"]


def test_whatever_a_job_gains_is_part_of_its_settings():
    @dataclass(frozen=True)
    class Later(Job):
        examples: np.ndarray | None = None

    jobs = [Later("circles", {}), Later("circles", {"new": 0}), Later("circles", {}, examples=np.ones(3))]
    assert len({str(job.settings()) for job in jobs}) == 3
    assert jobs[0].settings() == Job("circles", {"threads": 2}).settings()
