"""`--explain`: why one shape of one picture is or is not reported."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from shapefind.batch.inputs import is_collection
from shapefind.batch.job import STDIN
from shapefind.cli.console import compile_notice, say
from shapefind.cli.jobs import make_job, read_stdin
from shapefind.cli.lengths import parse_scaling, parse_shape
from shapefind.cli.options import Shared
from shapefind.io.guard import Guard
from shapefind.io.pictures import encode_picture, format_to_write

_OPTION = re.compile(r"`(\w+)`|\b([a-z]+_[a-z]+)\b")  # as an explanation's reason names one


def run_explanation(kind: str, arguments: list[str], shared: Shared, own: dict[str, Any], text: str) -> None:
    source, overlay = arguments[0], shared.writing.overlay
    if len(arguments) > 1 or is_collection(source):
        raise ValueError("explain must come with one picture, not with several, a folder or a pattern")
    _refuse_unused(shared, own)
    scaling = parse_scaling(shared.measuring)
    job, shape = make_job(kind, shared, own, scaling), parse_shape("explain", text, kind, scaling)
    guard = Guard([source, shared.finder.mask], force=shared.writing.force)
    if overlay is not None:
        format_to_write(overlay)
        guard.reserve(overlay)
    with compile_notice():
        job.check()
        job = replace(job, stdin=read_stdin() if source == STDIN else None)
        page, scale = job.first_page(source)
        if (count := job.count_pages(source)) > 1:
            say(f"{source}: explaining the first of its {count:,} pages")
        try:
            explanation = job.explain(page, scale, shape)
        except ValueError as error:
            raise ValueError(re.sub("^shape must", "explain must", str(error))) from None
    print(in_flags(explanation), flush=True)
    if overlay is not None:
        from shapefind.overlay import EXPLANATION_KEY, draw_explanation

        guard.write(overlay, encode_picture(overlay, draw_explanation(page, explanation)))
        say(f"{overlay}: {EXPLANATION_KEY}")


def in_flags(explanation: Any) -> str:
    """The explanation's text, with each option spelled as its flag."""
    reason = _OPTION.sub(lambda match: _flag(match[1] or match[2]), explanation.reason)
    text = str(replace(explanation, reason=reason, remedy={}))
    return f"{text}\n  to show it: {_remedy(explanation.remedy)}" if explanation.remedy else text


def _remedy(changes: Mapping[str, Any]) -> str:
    dropped = [name for name, value in changes.items() if value is None or value is False]
    added = [_flag(name, value) for name, value in changes.items() if name not in dropped]
    return ", ".join(filter(None, [" ".join(added), *(f"without {_flag(name)}" for name in dropped)]))


def _flag(name: str, value: Any = True) -> str:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, tuple):  # with "=", since the first number may be negative
        return f"{flag}={','.join(map(str, value))}"
    return flag if value is True else f"{flag} {value if isinstance(value, str) else format(value, '.10g')}"


def _refuse_unused(shared: Shared, own: dict[str, Any]) -> None:
    given = {**own, **vars(shared.writing), **vars(shared.measuring), **vars(shared.batch)}
    for name in "classic", "output", "format", "summary", "track", "resume", "scheduler":
        if given.get(name):
            raise ValueError(f"{name} must be left out with --explain, which prints a finder's reasons")
