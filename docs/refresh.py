"""Run the manual's examples, and rewrite their printed output and their pictures: python -m docs.refresh

`pictures/NAME.jpg` is made from the NAME.png or NAME.html that an example of its page writes. The screenshot
needs Chromium on PATH.
"""

import io
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image
from playwright.sync_api import sync_playwright

from docs.examples import PAGES, run_page, wording

_MOST_LINES, _FIRST_LINES, _LAST_LINES = 10, 7, 2
_WINDOW, _LARGEST_PICTURE = {"width": 1200, "height": 760}, (900, 900)


def refresh(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    pictures = re.findall(r"!\[.*\]\((.*pictures/.*\.jpg)\)", text)
    if not pictures and "```text" not in text:
        return
    with tempfile.TemporaryDirectory() as folder:
        for example, printed in reversed(run_page(page, Path(folder))):
            if example.printed is not None:
                if example.printed and wording(printed) != wording(example.printed):
                    print(f"{page.name}: the words have changed, so check the text around {example.code}")
                text = text[: example.printed_at.start] + shortened(printed) + text[example.printed_at.stop :]
        for name in pictures:
            made = Path(folder, Path(name).stem + ".png")
            picture = Image.open(made) if made.exists() else screenshot(made.with_suffix(".html"))
            picture = picture.convert("RGB")
            picture.thumbnail(_LARGEST_PICTURE, Image.Resampling.LANCZOS)
            picture.save(page.parent / name, quality=72, subsampling=0, optimize=True)
    page.write_text(text, encoding="utf-8")


def shortened(printed: str) -> str:
    lines = printed.splitlines(keepends=True)
    if len(lines) > _MOST_LINES:
        lines[_FIRST_LINES:-_LAST_LINES] = ["...\n"]
    return "".join(lines)


def screenshot(report: Path) -> Image.Image:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport=_WINDOW, offline=True)
        tab.goto(report.as_uri())
        return Image.open(io.BytesIO(tab.screenshot()))


if __name__ == "__main__":
    matplotlib.use("agg")
    for page in PAGES:
        refresh(page)
