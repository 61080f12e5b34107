"""The flags of the judge and of the finders' modes, examples in a batch, and --explain."""

import multiprocessing
import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile
from drawing import Scene
from PIL import Image
from running import circles_of, save, shapefind

import shapefind as sf
from shapefind.batch import processes
from shapefind.batch.job import Job, Task
from shapefind.cli.explain import in_flags
from shapefind.outlines.explanation import Explanation

LIKE = "--like", "30,32,7"


def two_sizes(shift=0, zoom=1):
    scene = Scene(200 * zoom, 80 * zoom)
    for x, y, radius in (30, 32, 7), (60, 50, 7), (130, 40, 30):
        scene = scene.disc(zoom * (x + shift), zoom * y, zoom * radius)
    return scene.picture()


def radii(run):
    assert run.status == 0, run.err
    return [[round(radius) for *_, radius in circles_of(result)] for result in run.results]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("a.png", two_sizes())
    save("b.png", two_sizes(16))


@pytest.mark.parametrize(
    ("kind", "flags", "options"),
    [
        *((kind, "--min-confidence 0", {"min_confidence": 0}) for kind in ("circles", "lines", "ellipses")),
        *((kind, "--broken", {"broken": True}) for kind in ("circles", "lines", "ellipses")),
        ("lines", "--faint", {"faint": True}),
        ("circles", "--concentric", {"concentric": True}),
        (
            "circles",
            "--like 30,32,7 --like 6cm,50,7mm --pixel-size 1mm",
            {"like": ((30, 32, 7), (60, 50, 7))},
        ),
        ("ellipses", "--like 30,32,8,6,10 --like 60,50,7", {"like": ((30, 32, 8, 6, 10), (60, 50, 7, 7, 0))}),
    ],
)
def test_a_flag_is_the_keyword_of_its_name(kind, flags, options, monkeypatch):
    find, calls = getattr(sf, f"find_{kind}"), []
    monkeypatch.setattr(
        sf, f"find_{kind}", lambda source, **given: calls.append(given) or find(source, **given)
    )
    (result,) = shapefind(kind, "a.png", *flags.split(), "--format", "json").results
    assert {name: value for name, value in calls[-1].items() if name != "progress"} == options
    assert sf.Detections.from_json(result).shapes == find("a.png", **options).shapes


def test_the_reports_slider_starts_at_min_confidence():
    assert shapefind("circles", "a.png", "--min-confidence", 0.25, "-o", "report.html").status == 0
    assert '"minConfidence":0.25' in Path("report.html").read_text(encoding="utf-8")


def test_the_hint_names_the_knob_and_the_explanation():
    err = shapefind("lines", save("plain.png", np.zeros((40, 40), np.uint8))).err
    assert "a lower --min-confidence" in err and "--explain X1,Y1,X2,Y2" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("circles --min-confidence 2", "--min-confidence must"),
        ("circles --like 1,2,3,4,5", "--like must be X,Y,R"),
        ("circles --like 1,2,0", "--like must have a size"),
        ("circles --like 1,2,3mm", "needs a scale"),
        ("circles --like 1,2,3 --classic", "--like must be left out"),
        ("ellipses --like 1,2,3,4,5mm", "bare degrees"),
        ("lines --explain 1,2,3", "--explain must be X1,Y1,X2,Y2"),
        ("lines --explain 1,2,1,2", "two different ends"),
        ("circles --explain 900,2,3", "--explain must point into the picture"),
        ("circles --explain 1,2,3 b.png", "one picture"),
        ("circles --explain 1,2,3 -o out.csv", "--output must be left out"),
    ],
)
def test_a_wrong_flag_is_named(flags, message):
    run = shapefind(*flags.split(), "a.png")
    assert run.status == 2 and message in run.err


@pytest.mark.parametrize(
    "start", [None, *sorted({"spawn", "fork"} & set(multiprocessing.get_all_start_methods()))]
)
def test_the_first_pictures_examples_serve_a_batch(start, monkeypatch):
    monkeypatch.setattr(processes, "_CONTEXT", multiprocessing.get_context(start))
    run = shapefind("circles", "a.png", "b.png", *LIKE, "--format", "json", "--jobs", 2 if start else 1)
    expected = sf.find_circles("b.png", like=sf.find_circles("a.png", like=[(30, 32, 7)])._examples)
    assert radii(run) == [[7, 7], [7, 7]]
    assert sf.Detections.from_json(run.results[1]).shapes == expected.shapes


def test_they_serve_a_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with distributed.LocalCluster(**options) as cluster:
        command = "circles", "a.png", "b.png", *LIKE, "--format", "json"
        assert shapefind(*command, "--scheduler", cluster.scheduler_address).out == shapefind(*command).out


def test_they_serve_later_frames_and_keep_their_real_size():
    tifffile.imwrite("stack.tif", np.stack([two_sizes(), two_sizes(16)]), photometric="minisblack")
    stack, batch = (
        shapefind("circles", *inputs, *LIKE, "--format", "json")
        for inputs in (["stack.tif"], ["a.png", "b.png"])
    )
    assert stack.results[1]["circles"] == batch.results[1]["circles"]
    for zoom in 1, 3:
        scale = {"resolution": (zoom, zoom), "metadata": {"unit": "um"}}
        tifffile.imwrite(f"{zoom}.tif", two_sizes(zoom=zoom), imagej=True, **scale)
    run = shapefind(
        "circles", "1.tif", "3.tif", "--like", "30,32,7um", "--pixel-size", "auto", "--format", "json"
    )
    assert radii(run) == [[7, 7], [21, 21]]


def test_the_reference_need_not_be_like_the_examples():
    run = shapefind("circles", "a.png", *LIKE, "--reference", "130,40,6mm", "--format", "json")
    assert radii(run) == [[7, 7]] and run.results[0]["pixel_size"] == pytest.approx(0.1, rel=0.01)


def test_examples_do_not_travel_with_a_result():
    job = Job("circles", {"like": ((30, 32, 7),)}).with_examples("a.png", measured=True)
    (result,) = job.run(Task("b.png"))
    assert len(result.report.found) == 2 and result.report.found._examples is None


def test_a_bad_first_picture_stops_the_run():
    run = shapefind("circles", "a.png", "b.png", "--like", "900,32,7", "-o", "out.csv")
    assert run.status == 1 and "a.png" in run.err and "first picture" in run.err
    assert not list(Path().glob("out.*"))


def test_resuming_never_mixes_the_examples_of_two_pictures(monkeypatch):
    flags = *LIKE, "-o", "out.json"
    shapefind("circles", "a.png", *flags)
    assert "1 of 2 files are done" in shapefind("circles", "a.png", "b.png", *flags, "--resume").err
    assert "searching 2 again" in shapefind("circles", "b.png", *flags, "--resume").err

    run = Job.run
    with monkeypatch.context() as patch:

        def stop_at_b(job, task, **options):
            if task.source == "b.png":
                raise KeyboardInterrupt
            return run(job, task, **options)

        patch.setattr(Job, "run", stop_at_b)
        assert shapefind("circles", "a.png", "b.png", *flags).status == 130
    refused = shapefind("circles", "b.png", *flags, "--resume")
    assert refused.status == 2 and "another first picture" in refused.err
    assert "1 of 2 files are done" in shapefind("circles", "a.png", "b.png", *flags, "--resume").err


@pytest.mark.parametrize(
    ("kind", "shape", "obstacle"),
    [
        ("circles", "131,40,29", "--max-radius 12"),
        ("ellipses", "131,40,30,29,0", "--max-axis 12"),
        ("lines", "20,76,180,76", "--min-length 190"),
    ],
)
def test_the_remedy_of_an_explanation_works_as_printed(kind, shape, obstacle):
    picture = two_sizes()
    picture[75:78, 20:180] = picture[40, 130]
    command = kind, save("c.png", picture), "--explain", shape, *obstacle.split()
    lost = shapefind(*command)
    assert lost.status == 0 and "not reported" in lost.out and "_" not in lost.out
    assert ": reported" in shapefind(*command, *shlex.split(lost.out.partition("to show it:")[2])).out


def test_every_kind_of_remedy_is_spelled_as_flags():
    remedy = {"min_confidence": 0.0, "broken": True, "polarity": "any", "outermost": False, "max_count": None}
    text = in_flags(Explanation(sf.Circle(1, 2, 3), "judge", "See `roi` or min_length.", 1, 2, remedy=remedy))
    assert "See --roi or --min-length." in text
    assert text.endswith(
        "--min-confidence 0 --broken --polarity any, without --outermost, without --max-count"
    )


def test_an_explanation_is_drawn_through_the_guard():
    command = "circles", "a.png", "--explain", "130,40,3.4cm", "--pixel-size", "1mm", "--overlay"
    for _ in range(2):
        assert shapefind(*command, "why.png").out == f"{sf.explain('a.png', (130, 40, 34))}\n"
    drawn = np.asarray(Image.open("why.png")).astype(int)
    for colour, radius in ((255, 40, 200), 30), ((0, 225, 255), 30), ((255, 230, 0), 34):
        y, x = np.nonzero(np.abs(drawn - colour).max(axis=2) < 70)
        assert len(x) and np.abs(np.hypot(x - 130, y - 40) - radius).max() < 1.5
    before = Path("b.png").read_bytes()
    assert shapefind(*command, "b.png").status and Path("b.png").read_bytes() == before
