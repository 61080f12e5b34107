"""Scales, summaries and tracks on the command line."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from drawing import Scene
from motion import assert_tracks, passing_discs
from running import save, shapefind

import shapefind as sf
from shapefind.batch.job import Job


def discs(zoom=1.0):
    """Diameters of 40, 24 and 12 px times `zoom`. The first always covers (30, 32)."""
    return Scene(150, 64).disc(30, 32, 20 * zoom).disc(85, 30, 12 * zoom).disc(125, 34, 6 * zoom).picture()


def save_scaled(name, pixels, width, height=None, unit="um", **metadata):
    resolution = 1 / width, 1 / (height or width)
    tifffile.imwrite(name, pixels, imagej=True, resolution=resolution, metadata={"unit": unit, **metadata})
    return name


def table(*arguments, status=0):
    run = shapefind(*arguments, "--format", "csv")
    assert run.status == status, run.err
    return pd.read_csv(io.StringIO(run.out))


def assert_sizes(column, sizes):
    assert sorted(column) == pytest.approx(sorted(sizes), rel=0.02)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("a.png", discs())


@pytest.mark.parametrize(
    "scale",
    [
        "--pixel-size 0.5 --unit mm",
        "--pixel-size 500um --unit mm",
        "--pixel-size 0.5mm",
        "--reference 33,30,20mm",
    ],
)
@pytest.mark.parametrize(
    ("limits", "sizes"),
    [("", [20, 12, 6]), ("--min-radius 4mm --max-radius 0.8cm", [12]), ("--roi 50mm,0,2.4cm,60px", [6])],
)
def test_any_length_may_carry_a_unit_even_if_that_leaves_the_reference_out(scale, limits, sizes):
    assert_sizes(table("circles", "a.png", *scale.split(), *limits.split()).diameter_mm, sizes)


@pytest.mark.parametrize("limit", [(), ("--min-radius", "5mm")])
def test_each_file_has_its_own_reference_which_reads_exactly(limit):
    rows = table(
        "circles", "a.png", save("far.png", discs(0.8)), "--reference", "30,32,20", "--unit", "mm", *limit
    )
    assert_sizes(rows.diameter_mm, [20, 12] * 2 if limit else [20, 12, 6] * 2)
    assert rows.groupby("source").diameter_mm.max().tolist() == pytest.approx([20, 20], rel=1e-12)


def test_the_table_says_which_shape_was_the_reference():
    assert "from the circle at 85" in shapefind("circles", "a.png", "--reference", "80,30,6mm").out.replace(
        "84.9", "85"
    )


def test_a_line_and_an_ellipse_as_the_reference():
    save("b.png", Scene(160, 90).stroke(10, 10, 150, 10).ellipse(80, 55, 40, 20, 10).picture())
    assert table("lines", "b.png", "--reference", "30,11,7cm").length_cm.max() == pytest.approx(7)
    assert_sizes(table("ellipses", "b.png", "--reference", "80,55,8cm").b_cm, [2])


@pytest.mark.parametrize(
    ("flags", "unit", "factor"), [((), "µm", 1), (("--unit", "mm", "--jobs", 2), "mm", 1e-3)]
)
def test_files_of_different_scales_come_out_in_one_unit(flags, unit, factor):
    files = save_scaled("a.tif", discs(), 2), save_scaled("b.tif", discs(), 0.004, unit="mm")
    rows = table("circles", *files, "--pixel-size", "auto", "--min-radius", "36um", *flags)
    assert_sizes(rows[f"diameter_{unit}"] / factor, [80, 160, 96])


def test_every_page_of_a_stack_has_the_files_scale():
    rows = table("circles", save_scaled("a.tif", np.array([discs()] * 3), 2), "--pixel-size", "auto")
    assert_sizes(rows["diameter_µm"], [80, 48, 24] * 3)


def test_a_file_without_a_usable_scale_fails_alone_and_by_name():
    files = [
        save_scaled("oblong.tif", discs(), 2, 3),
        save("phone.jpg", discs(), dpi=(72, 72)),
        save("scan.png", discs(), dpi=(254, 254)),
        save_scaled("sky.tif", discs(), 2, unit="arcsec"),
    ]
    assert_sizes(table("circles", *files, "--pixel-size", "auto", status=1).diameter_mm, [4, 2.4, 1.2])
    oblong, phone, sky, _ = shapefind("circles", *files, "--pixel-size", "auto").err.splitlines()
    assert "not square (2 by 3 µm)" in oblong and "72 DPI" in phone and "arcsec cannot be converted" in sky


def test_the_summary_has_a_row_for_each_picture_and_one_for_all():
    save("none.png", np.zeros((20, 20), np.uint8))
    command = "circles", "a.png", save("b.png", discs(0.8)), "none.png", "gone.png", "--summary"
    rows = table(*command, "--pixel-size", "0.5mm", status=1).set_index("source")
    assert rows["count"].fillna(-1).to_dict() == {
        "a.png": 3,
        "b.png": 3,
        "none.png": 0,
        "gone.png": -1,
        "all": 6,
    }
    summary = sf.find_circles("a.png").summary(pixel_size=0.5, unit="mm")
    assert rows.loc["a.png", list(summary)].to_dict() == pytest.approx(summary)
    assert rows.loc["all", ["d50", "unit", "status"]].tolist() == [pytest.approx(10.8, 0.01), "mm", "failed"]
    assert [row["count"] for row in shapefind(*command, "--format", "json").results] == [3, 3, 0, None, 6]
    assert shapefind(*command).out.splitlines()[-1].split()[:3] == ["all", "-", "6"]


def film(path, paths):
    av = pytest.importorskip("av")
    with av.open(path, "w") as container:
        track = container.add_stream("libx264", 25, width=260, height=368, pix_fmt="yuv420p")
        for rows in paths:
            scene = Scene(260, 368)
            for row in rows:
                scene.disc(*row)
            container.mux(track.encode(av.VideoFrame.from_ndarray(scene.picture(), "gray")))
        container.mux(track.encode())
    return path


def test_twenty_discs_that_pass_close_in_a_video_keep_their_tracks():
    paths = passing_discs(12)
    rows = table("circles", film("discs.mp4", paths), "--track")
    misses = np.linalg.norm(paths[rows.frame][..., :2] - rows[["x", "y"]].to_numpy()[:, None], axis=2)
    assert len(rows) == 12 * 20 and misses.min(axis=1).max() < 0.5
    assert_tracks([misses.argmin(axis=1)], [rows.track])
    assert list(rows)[-2:] == ["time", "track"]
    np.testing.assert_allclose(rows.time, rows.frame / 25)


def moving(count):
    return np.array(
        [Scene(96, 64).disc(15 + 9 * t, 18, 9).disc(80 - 9 * t, 46, 7).picture() for t in range(count)]
    )


def test_pictures_in_a_row_are_one_sequence_and_each_stack_and_channel_is_its_own():
    names = [save(f"frames/{index}.png", pixels) for index, pixels in enumerate(moving(3))]
    save_scaled("channels.tif", np.stack([moving(3)] * 2, 1), 1, axes="TCYX")
    rows = table("circles", *names, "channels.tif", "--track", "--jobs", 2)
    assert rows.track.tolist() == [1, 2] * 3 + [3, 4, 5, 6] * 3
    assert table("circles", *names, "--track", "--pixel-size", "1mm", "--max-step", "0.5cm").track.max() == 6


@pytest.mark.parametrize("output", ["out.csv", "out.json", "out.html"])
def test_tracks_times_and_the_first_frames_reference_survive_resuming(output, monkeypatch):
    command = "circles", film("a.mp4", passing_discs(5)[:, :4]), "--track", "--reference", "165,15,3mm"
    assert shapefind(*command, "-o", f"whole-{output}").status == 0
    searched, search = [], Job._page

    def stop_once(job, place, *rest):
        searched.append(place.frame)
        if searched == [0, 1, 2, 3]:
            raise KeyboardInterrupt
        return search(job, place, *rest)

    monkeypatch.setattr(Job, "_page", stop_once)
    assert shapefind(*command, "-o", output).status == 130
    assert shapefind(*command, "-o", output, "--resume").status == 0
    assert searched == [0, 1, 2, 3, 3, 4]
    assert Path(output).read_bytes() == Path(f"whole-{output}").read_bytes()
