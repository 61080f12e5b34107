"""benchmarks.score, on tiny drawn sets."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from drawing import Scene
from PIL import Image

sys.path.append(str(Path(__file__).parents[2]))
from benchmarks import score as script
from shapefind.compare.scoring import Score

DISCS = [(40.3, 50.6, 25), (110.2, 50.4, 22)]
CORNERS = [(20, 20), (130, 20), (130, 80), (20, 80)]


def save(folder, picture, labels):
    folder.mkdir()
    Image.fromarray(picture).save(folder / "a.png")
    (folder / "truth.json").write_text(json.dumps({"a.png": labels}))


@pytest.fixture
def data(tmp_path):
    """Every set of circles but `blood` has one label that overlaps its disc by only 70%."""
    discs = Scene(150, 100).disc(*DISCS[0]).disc(*DISCS[1]).picture(blur=0.8, noise=1)
    for name in *script.FIELDS, "mini":
        second = (110.2, 50.4, 5) if name == "blood" else (110.2, 50.4, 22 / 0.7**0.5)
        save(tmp_path / name, discs, [DISCS[0], second])
    sides = [(*start, *end) for start, end in zip(CORNERS, CORNERS[1:] + CORNERS[:1], strict=True)]
    save(tmp_path / "york", Scene(150, 100).polygon(CORNERS).picture(blur=0.8, noise=1), sides)
    return tmp_path


def tables(capsys, data, *arguments):
    """{heading: {first cell: the other cells}} of each heading's first table."""
    script.main([*arguments, "--data", str(data)])
    result = {}
    for section in capsys.readouterr().out.split("### ")[1:]:
        heading, table = section.split("\n\n")[:2]
        rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
        result[heading.partition(",")[0]] = {row[0]: row[1:] for row in rows}
    return result


def test_fields_are_matched_loosely_and_averaged_and_york_is_counted(capsys, data):
    shown = tables(capsys, data, "circles", "fields", "mini", "york", "--skip", "HoughCirclesPatient")
    assert shown["Circles on logs"]["shapefind"][:3] == ["1.000"] * 3
    assert shown["Circles on mini"]["shapefind"][:3] == ["0.500"] * 3
    assert shown["Circles on the fields"]["shapefind"][2] == f"{6.5 / 7:.3f}"
    assert shown["Circles on the fields"]["shapefind"][-2:] == ["1.00", "100%"]
    assert shown["Circles on york"]["Method"][0] == "Circles a picture"
    assert shown["Circles on york"]["shapefind"][0] == "0.00"


def test_the_patient_peer_is_tuned(capsys, data):
    pytest.importorskip("cv2")
    rows = tables(capsys, data, "circles", "logs", "--skip", "shapefind")["Circles on logs"]
    assert rows["HoughCirclesPatient"][2] == "1.000"


def test_lines_have_a_row_for_both_sides_of_a_stroke(capsys, data):
    rows = tables(capsys, data, "lines", "york")["Lines on york"]
    assert float(rows["shapefind"][2]) > 0.9
    assert float(rows["shapefind, `max_stroke=0`"][2]) > 0.9


def test_examples_are_whole_spread_in_size_and_at_most_half():
    labels = np.array([(50, 50, size) for size in (6, 5, 4, 3, 2, 1)] + [(2, 50, 3.5), (50, 98, 3.5)])
    assert script.choose_examples(labels, (100, 100), 1) == [2]
    assert script.choose_examples(labels, (100, 100), 9) == [4, 2, 0]
    assert script.choose_examples(labels[:1], (100, 100), 3) == []


def test_examples_reach_shapefind_and_count_for_no_method(data, monkeypatch):
    given, find = [], script.shapefind.find_circles

    def spy(picture, like, threads):
        given.append(like.tolist())
        return find(picture)

    monkeypatch.setattr(script.shapefind, "find_circles", spy)
    records, _ = script.measure(script.LabelledSet(data / "logs", script.Options("circles", like=1)))
    assert given[0] == [[110.2, 50.4, 22 / 0.7**0.5]]
    assert {record.score.labelled for record in records.values()} == {1}
    assert records["shapefind"].score.found == 1


def test_confidence_is_judged_on_the_shapes_that_count():
    credits, confidences = [1, 0, np.nan, 0.7, 0.2, 1, 1], [0.56, 0.64, 0.6, 0.9, 1.0, 0.97, 0.7]
    record = script.Record(Score(credits=credits), certified=[True], confidences=confidences)
    assert script.confidence_table([{"ours": record}]).endswith("| ours | 50% of 2 | none | 67% of 3 |")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["circles", "absent"], "no truth.json"),
        (["lines", "mini"], "does not label lines"),
        (["lines", "york", "--like", "2"], "--like is for"),
        (["circles", "mini", "--every", "0"], "--every must"),
        (["circles", "mini", "--skip", "LSD"], "--skip must"),
    ],
)
def test_wrong_usage_is_named(capsys, data, arguments, cause):
    with pytest.raises(SystemExit):
        script.main([*arguments, "--data", str(data)])
    assert cause in capsys.readouterr().err
