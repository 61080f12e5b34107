"""The report, used in Chromium as a reader would use it."""

import base64
import io
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from drawing import Scene
from PIL import Image
from running import save, shapefind

from shapefind import Circle, Detections, EdgePoints, Ellipse, Line
from shapefind.io.authorship import is_ours
from shapefind.io.html_report.document import as_html
from shapefind.io.html_report.preview import make_preview
from shapefind.io.report import Layout, Report
from shapefind.results import Scale

GROUND = np.zeros((200, 300), np.uint8)
SHOWN = Circle(50, 50, 30, confidence=0.95), Circle(150, 60, 20, confidence=0.7)
HELD_BACK = np.array([[240, 150, 15, 1, 0, 0, 1, 0.1], [80, 150, 25, 1, 0, 0, 1, 0.4]])


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome", "chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("SHAPEFIND_REQUIRE_BROWSER") else pytest.skip
        stop("the report's tests need Chromium on PATH, as from apt-get install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, tmp_path, monkeypatch):
    """A tab in which an error, a dialog or a request for anything but the report fails the test."""
    monkeypatch.chdir(tmp_path)
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True), []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url)
    )
    yield page
    page.close()
    assert not faults


def result(shapes, held_back=HELD_BACK[:0], size=(300, 200)):
    found = Detections(type(shapes[0]), tuple(shapes), "optimal", 0.5, {}, *size)
    return replace(found, held_back=len(held_back), _held_back_table=held_back)


def show(page, found, ground=GROUND, **fields):
    report = Report("a.png", 0, 1, found, preview=make_preview(ground, found, 1), **fields)
    report = Report.from_json(report.to_json().encode())  # as from the journal
    Path("report.html").write_text("".join(as_html([report], Layout(found.kind))), "utf-8")
    visit(page)


def visit(page):
    page.goto(Path("report.html").resolve().as_uri())


def on_screen(page, x, y, size=(300, 200)):
    box = page.locator("#picture").bounding_box()
    return box["x"] + (x + 0.5) / size[0] * box["width"], box["y"] + (y + 0.5) / size[1] * box["height"]


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return pd.read_csv(shutil.copy(download.value.path(), "download.csv"))


def test_one_command_gives_a_report_in_millimetres_whose_table_is_the_commands(page):
    command = "circles", save("a.png", Scene(300, 200).disc(60, 70, 40).disc(200, 90, 20).picture())
    command += "--reference", "60,70,24mm"
    assert shapefind(*command, "-o", "report.html") == (0, "", "")
    visit(page)
    assert (page.inner_text("#count"), page.inner_text("#size-name")) == ("2", "Diameter in mm")
    assert page.locator("#histogram rect").count() == 2
    page.mouse.move(*on_screen(page, 60, 70))
    assert "diameter_mm\n24.000" in page.inner_text("#tooltip")
    printed = pd.read_csv(io.StringIO(shapefind(*command, "--format", "csv").out))
    pd.testing.assert_frame_equal(downloaded(page).drop(columns="by_hand"), printed, check_dtype=False)
    assert not is_ours("download.csv")


def test_the_slider_reveals_and_hides_and_gives_the_flag(page):
    show(page, result(SHOWN, HELD_BACK))
    for value, count in ("0.4", 3), ("0", 4), ("0.8", 1), ("0.5", 2):
        page.fill("#confidence", value)
        assert (page.inner_text("#count"), page.locator("#outlines circle").count()) == (str(count), count)
        assert page.inner_text("#flag") == f"--min-confidence {value}"


def test_clicks_strike_out_and_take_in_and_the_download_follows(page):
    show(page, result(SHOWN, HELD_BACK), scale=Scale(0.5, "mm"))
    page.check("#show-doubtful")
    for x, y in (50, 50), (240, 150), (150, 60), (150, 60):
        page.mouse.click(*on_screen(page, x, y))
    assert page.inner_text("#corrections").startswith("1 struck out, 1 taken in")
    assert downloaded(page)[["number", "diameter_mm", "by_hand"]].values.tolist() == [[2, 20, 0], [4, 15, 1]]
    page.check("#counts-1")
    assert page.inner_text("#count") == "3"
    page.click("#reset")
    assert downloaded(page).number.tolist() == [1, 2]


def test_zooming_holds_the_point_and_dragging_strikes_nothing(page):
    show(page, result(SHOWN))
    before, (x, y) = page.locator("#picture").bounding_box(), on_screen(page, 50, 50)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -400)
    page.wait_for_selector("#picture.magnified")
    assert on_screen(page, 50, 50) == pytest.approx((x, y), abs=2)
    page.mouse.down()
    page.mouse.move(x + 80, y + 30, steps=3)
    page.mouse.up()
    assert on_screen(page, 50, 50) == pytest.approx((x + 80, y + 30), abs=2)
    assert page.inner_text("#count") == "2"
    page.click("#zoom-fit")
    assert page.locator("#picture").bounding_box() == pytest.approx(before)


@pytest.mark.parametrize("kind", [Circle, Ellipse, Line])
def test_the_summary_is_pythons_and_the_outlines_lie_in_their_places(page, kind):
    rows = np.random.default_rng(0).uniform(10, 170, (40, len(kind._geometry)))
    found = result([kind(*row) for row in rows.tolist()])
    show(page, found, scale=Scale(0.1, "mm"))
    shown = [float(text.rstrip("°")) for text in page.locator("#summary dd").all_inner_texts()]
    assert shown == pytest.approx(list(found.summary(pixel_size=0.1).values())[1:], rel=5e-3)
    box = page.locator("#outlines > *").first.bounding_box()
    middle = (rows[0, :2] + rows[0, 2:]) / 2 if kind is Line else rows[0, :2]
    assert (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) == pytest.approx(
        on_screen(page, *middle), abs=0.5
    )


def test_of_many_candidates_only_the_most_confident_are_kept_and_the_report_says_so(page):
    random = np.random.default_rng(0)
    held_back = np.column_stack([random.uniform(2, 190, (20_000, 2)), np.tile([2, 1, 0, 0, 1], (20_000, 1))])
    held_back = np.column_stack([held_back, random.permutation(20_000) / 40_000])
    show(page, result([Circle(*row) for row in held_back[:3000, :3]], held_back))
    assert "20,000" in page.inner_text("#held-back") and "most confident 3,000" in page.inner_text(
        "#held-back"
    )
    page.fill("#confidence", "0.45")
    assert page.inner_text("#count") == "5,000" and "would show more" not in page.inner_text("#held-back")
    page.fill("#confidence", "0.1")
    assert page.inner_text("#count") == "6,000" and "would show more" in page.inner_text("#held-back")
    assert page.locator("#table tbody tr").count() == 100


def test_points_far_from_the_origin(page):
    ring = 5e6 + 1e-2 * np.exp(2j * np.pi * np.arange(60) / 60)
    show(page, result([Circle(5e6, 0, 1e-2)], size=(None, None)), EdgePoints(np.c_[ring.real, ring.imag]))
    outline, picture = (page.locator(name).bounding_box() for name in ("#outlines circle", "#picture"))
    assert outline["width"] / picture["width"] == pytest.approx(700 / 800, abs=0.01)
    assert outline["x"] - picture["x"] == pytest.approx(picture["width"] / 16, abs=3)


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
def test_a_batch_has_an_index_in_which_names_stay_text(page):
    odd = "=1<img src=x onerror=alert(1)>\"'{{7*7}}</script><!--&amp;.png"
    save(odd, Scene(300, 200).disc(60, 70, 40).disc(200, 90, 20).picture())
    save("b.png", Scene(300, 200).disc(60, 70, 30).picture())
    Path("<b>cut.png").write_bytes(Path("b.png").read_bytes()[:100])
    assert shapefind("circles", odd, "<b>cut.png", "b.png", "-o", "report.html").status == 1
    visit(page)
    assert page.locator(".card .name").all_inner_texts() == [odd, "<b>cut.png", "b.png"]
    assert page.locator(".card b").all_inner_texts() == ["2 circles", "failed", "1 circle"]
    assert page.locator("img").count() == 2 and page.inner_text("#count") == "3"
    page.locator(".card").first.click()
    page.wait_for_selector("#viewer")
    assert page.inner_text("#title") == odd
    page.mouse.click(*on_screen(page, 60, 70))
    page.click("#next")
    page.wait_for_selector("h1:text-is('b.png')")
    page.click("#back")
    page.wait_for_selector("#index")
    assert page.locator(".card b").first.inner_text() == "1 circle"
    assert downloaded(page).source.tolist() == [f"./{odd}", "b.png"]


def test_a_large_deep_picture_is_reduced_in_place_and_a_hot_pixel_does_not_darken_it():
    pixels = np.full((1500, 2000), 1000, np.uint16)
    pixels[600:900, 1200:1600], pixels[0, 0] = 1200, 65535
    preview = make_preview(pixels, result(SHOWN, size=(2000, 1500)), pages=10_000)
    shown = np.asarray(Image.open(io.BytesIO(base64.b64decode(preview.picture.partition(",")[2]))))[..., 0]
    assert shown.size < 80_000
    left, top, width, height = preview.box
    rows, columns = (np.average(index, weights=shown) + 0.5 for index in np.indices(shown.shape))
    middle = left + columns / shown.shape[1] * width, top + rows / shown.shape[0] * height
    assert middle == pytest.approx((1399.5, 749.5), abs=2)
    assert np.median(shown[100:140, 200:250]) > 240
