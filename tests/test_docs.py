"""The manual's commands and snippets run as printed, and its links and flags exist."""

import inspect
import re

import matplotlib
import pytest

import shapefind as sf
from docs.examples import NEEDS, PAGES, ROOT, commands_of, examples_of, run_page, wording
from shapefind.cli.main import program

matplotlib.use("agg")
COMMANDS = program().commands


def each(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


@each(filter(examples_of, PAGES))
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path):
    for example, printed in run_page(page, tmp_path):
        if example.printed is not None:
            assert wording(printed) == wording(example.printed), "run: python -m docs.refresh"


@each(PAGES)
def test_no_example_escapes_the_runner(page):
    examples = examples_of(page)
    fences = re.findall(r"^ *```(.*)", text_of(page), re.MULTILINE)[::2]
    known = [kind for e in examples for kind in (e.language, *["text"] * (e.printed is not None))]
    assert [kind for kind in fences if kind != "json"] == known
    assert {example.needs for example in examples} <= {None, *NEEDS}


@each(page for page in PAGES if any(example.needs for example in examples_of(page)))
def test_examples_that_cannot_run_here_are_well_formed(page):
    for example in examples_of(page):
        if example.language == "python":
            compile(example.code, page.name, "exec")
            continue
        for name, *arguments in commands_of(example):
            if name == "shapefind":
                COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])
            elif name == "python":
                path = ROOT / (arguments[1].replace(".", "/") if arguments[0] == "-m" else arguments[0])
                assert path.exists() or path.with_suffix(".py").exists()


@pytest.mark.parametrize("command", ["shapefind circles absent.png", "shapefind circles --absent", "ls"])
def test_a_command_that_fails_or_is_not_run_is_noticed(command, tmp_path):
    (tmp_path / "page.md").write_text(f"```sh\n{command}\n```\n")
    with pytest.raises((RuntimeError, ValueError), match="ended with status|say what ls needs"):
        run_page(tmp_path / "page.md", tmp_path)


@each(PAGES)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`.*?`", "", text_of(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@each(PAGES)
def test_a_page_never_installs_shapefind_by_name(page):
    assert not re.search(r"pip install[^\n`&]*shapefind", text_of(page))


def test_the_options_page_has_every_option_of_the_finders():
    finders = sf.find_circles, sf.find_lines, sf.find_ellipses
    options = {name for finder in finders for name in inspect.signature(finder).parameters} - {"source"}
    first_cells = "".join(re.findall(r"^\| (`.*?) \|", text_of(ROOT / "docs" / "options.md"), re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) == options
