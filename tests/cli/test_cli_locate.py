"""The command `locate`."""

import numpy as np
import pytest
from book_examples import EXAMPLE_4_1, EXAMPLE_9_1
from PIL import Image
from running import shapefind

from shapefind import location

POINTS, WEIGHTS, OTHERS = EXAMPLE_4_1[:, :2], EXAMPLE_4_1[:, 2], EXAMPLE_4_1[:, 3]
AROUND = [(1, 9), (1, 9)]
# The file's header and rows, the flags, and the same call in Python.
PROBLEMS = {
    "weber": ("x,y,weight,other", EXAMPLE_4_1, [], lambda: location.weber(POINTS, WEIGHTS)),
    "truncated-weber": ("", POINTS, ["-k", 4], lambda: location.truncated_weber(POINTS, k=4)),
    "multisource-weber": (
        "",
        EXAMPLE_4_1[:, :3],
        ["--facilities", 2, "--norm", "l2"],
        lambda: location.multisource_weber(POINTS, WEIGHTS, facilities=2, norm="l2"),
    ),
    "scheloc": (
        "x,y,arrival,processing",
        EXAMPLE_4_1,
        [],
        lambda: location.scheloc(POINTS, arrival=WEIGHTS, processing=OTHERS),
    ),
    "median-line": (
        "x,y,z",
        EXAMPLE_9_1,
        ["--eps", 0.001],
        lambda: location.median_line(EXAMPLE_9_1, eps=0.001),
    ),
    "semiobnoxious": (
        "X (m),Y (m),Weight,Nuisance",
        EXAMPLE_4_1,
        [],
        lambda: location.semiobnoxious(POINTS, WEIGHTS, OTHERS, bounds=AROUND),
    ),
    "semidesirable": (
        "",
        EXAMPLE_4_1,
        ["--bounds", "-1,9,0,8", "--eps", "50,3", "--no-fritz-john"],
        lambda: location.semidesirable(
            POINTS, WEIGHTS, OTHERS, bounds=[(-1, 9), (0, 8)], eps=(50, 3), fritz_john=False
        ),
    ),
    "bicriteria-weber": (
        "a,b,summer,winter",
        EXAMPLE_4_1,
        ["--columns", "a,b,winter,summer"],
        lambda: location.bicriteria_weber(POINTS, OTHERS, WEIGHTS),
    ),
}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_problem_as_json_table_and_plot(problem, tmp_path):
    header, rows, flags, call = PROBLEMS[problem]
    path, plot, expected = tmp_path / "points.csv", tmp_path / "plot.png", call()
    np.savetxt(path, rows, "%g", ",", header=header, comments="")
    (record,) = shapefind("locate", problem, path, *flags, "--format", "json").results
    assert (record["schema"], record["problem"], record["source"]) == (1, problem, str(path))
    for name, value in vars(expected).items():
        assert np.array_equal(record[name], value), name

    run = shapefind("locate", problem, path, *flags, "--plot", plot)
    assert run.status == 0 and run.out.splitlines()[-1].startswith("proven: ")
    assert (f"{expected.fun:.10g}" if "fun" in record else f"{len(expected.boxes):,} boxes") in run.out
    with Image.open(plot) as picture:
        upper_part = np.asarray(picture.convert("RGB"))[: picture.height * 9 // 10]  # without the legend
    assert (upper_part == (0xD6, 0x27, 0x28)).all(axis=-1).sum() > 20


def locate(folder, text, problem, *flags):
    (folder / "points.csv").write_text(text)
    return shapefind("locate", problem, folder / "points.csv", *flags)


def test_a_spreadsheets_file(tmp_path):
    text = "Depots\n\nTown;Demand;Northing;Easting\nA;1;0,5;0\nB;9;2,5;7,25\nC;1;4;1\n"
    run = locate(tmp_path, text, "weber", "-o", tmp_path / "out.json")
    assert run == (0, "", "") and '"x": [7.25, 2.5]' in (tmp_path / "out.json").read_text()


def test_a_column_that_may_be_the_weights_is_not_dropped_in_silence(tmp_path):
    run = locate(tmp_path, "x,y,people\n0,0,1\n3,4,9\n", "weber")
    assert run.status == 0 and "not using 'people'" in run.err


def test_a_time_limit_is_reported(tmp_path):
    text = "\n".join(f"{x},{y}" for x, y, _ in EXAMPLE_9_1)
    run = locate(tmp_path, text, "multisource-weber", "--facilities", 6, "--time-limit", 1e-9)
    assert run.status == 0 and "not proven: time is up" in run.out


@pytest.mark.parametrize(
    "text, arguments, status, message",
    [
        ("0,0\n1,1\n", ["webber"], 2, "must be one of 'weber'"),
        ("0,0\n1,1\n", ["truncated-weber"], 2, "needs --k"),
        ("0,0\n1,1\n", ["truncated-weber", "-k", 3], 2, "--k must be a whole number from 1 to 2"),
        ("0,0\n1,1\n", ["weber", "--facilities", 2], 2, "--facilities does not apply to weber"),
        ("0,0\n1,1\n", ["weber", "--bounds", "1,2"], 2, "--bounds must be four numbers"),
        ("0,0\n1,1\n", ["weber", "--eps", "1,2"], 2, "--eps must be"),
        ("0,0\n1,1\n", ["weber", "--plot", "a.txt"], 2, "--plot must end in"),
        ("0,0\n1,1\n", ["median-line"], 1, "it has 2 columns of numbers, and x, y, z"),
        ("x,y\n0,0\n1,1\n", ["scheloc"], 1, "no column 'processing'"),
        ("x,y\n0,0\n1,1\n", ["weber", "--columns", "x,y,people"], 1, "no column 'people'"),
        ("id,a,b\n1,0,0\n2,1,1\n", ["weber"], 1, "name them with --columns"),
        ("x,y,w,weight\n0,0,1,1\n", ["weber"], 1, "several of its columns"),
        ("0,0,1\n1,1,-1\n", ["truncated-weber", "-k", 1], 1, "points.csv: weights must be at least 0"),
        ("", ["weber"], 1, "empty"),
    ],
)
def test_a_fault_gets_one_line(tmp_path, text, arguments, status, message):
    run = locate(tmp_path, text, *arguments)
    assert (run.status, run.out, len(run.err.splitlines())) == (status, "", 1) and message in run.err


def test_the_output_never_replaces_the_input(tmp_path):
    assert locate(tmp_path, "0,0\n1,1\n", "weber", "-o", tmp_path / "points.csv").status == 2
    assert (tmp_path / "points.csv").read_text() == "0,0\n1,1\n"
