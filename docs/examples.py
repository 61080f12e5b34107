"""Reading and running the manual's examples, for `refresh.py` and for the tests.

An example is a `sh` or `python` block. A `text` block right after it is what it prints. A comment
`<!-- needs: network -->` right above it says what it needs that a test does not have.
"""

import contextlib
import io
import re
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from shapefind.cli.main import execute

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = "network", "cluster", "public data", "napari"

_EXAMPLE = re.compile(
    r"^(?:<!-- needs: (?P<needs>[^\n]*) -->\n)?```(?P<language>sh|python)\n(?P<code>[^`]*)```\n"
    r"(?:\n```text\n(?P<printed>[^`]*)```\n)?",
    re.MULTILINE,
)


class Example(NamedTuple):
    language: str
    code: str
    needs: str | None
    printed: str | None
    printed_at: slice  # in the page's text


def examples_of(page: Path) -> list[Example]:
    usual_need = "public data" if page.name == "benchmarks.md" else None
    return [
        Example(m["language"], m["code"], m["needs"] or usual_need, m["printed"], slice(*m.span("printed")))
        for m in _EXAMPLE.finditer(page.read_text(encoding="utf-8"))
    ]


def commands_of(example: Example) -> Iterator[list[str]]:
    """The words of each command. The program is named without its folder."""
    for command in re.split(r"\n| && ", example.code):
        if words := shlex.split(command, comments=True):
            yield [Path(words[0]).name, *words[1:]]


def run_page(page: Path, folder: Path) -> list[tuple[Example, str]]:
    """Run the examples in order, in this process, as if `folder` were a clone; and keep what each prints."""
    shutil.copytree(ROOT / "sample_images", folder / "sample_images")
    scope = {"__name__": "example"}
    with contextlib.chdir(folder):
        return [(example, _run(example, scope)) for example in examples_of(page)]


def wording(printed: str) -> list[str]:
    """The words outside a table's rows. Unlike the numbers, they are the same on every machine."""
    return re.findall(r"[A-Za-z_]{2,}", re.sub(r"(?m)^ *\d.*", "", printed))


def _run(example: Example, scope: dict[str, Any]) -> str:
    # Only the installing needs the network.
    if example.needs not in (None, "network"):
        return ""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        if example.language == "python":
            exec(example.code, scope)
        else:
            for program, *arguments in commands_of(example):
                if program != "shapefind" and not example.needs:
                    raise ValueError(f"only shapefind is run: say what {program} needs, in a comment above")
                if program == "shapefind" and (status := execute(arguments)):
                    raise RuntimeError(f"shapefind {shlex.join(arguments)} ended with status {status}")
    return out.getvalue()
