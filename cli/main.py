"""The `shapefind` program: its commands, and what becomes of an error."""

import gc
import io
import multiprocessing
import re
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import shapefind
from shapefind.batch.start_up import quieten_libraries
from shapefind.cli.compare import compare
from shapefind.cli.compile import compile_ahead
from shapefind.cli.console import FAILED, INTERRUPTED, WRONG_USAGE, Failure, say
from shapefind.cli.edges import edges
from shapefind.cli.find import circles, ellipses, lines
from shapefind.cli.locate import locate
from shapefind.compiled.uses import PROCESS
from shapefind.io.reading import UnreadableFile, cause_of

_HELP_FLAGS = ["-h", "--help"]


def main() -> None:
    """Run the command line of this process, and exit."""
    multiprocessing.freeze_support()  # in a frozen program, a spawned worker starts here too
    _set_up_process()
    status = execute(sys.argv[1:])
    gc.freeze()  # spares the interpreter's last collection, which takes as long as a search
    sys.exit(status)


def execute(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status. Whatever a user can cause gets one line."""
    group = program()
    try:
        # With its arguments given, typer leaves patterns alone on Windows too.
        return group.main([*arguments] or ["--help"], "shapefind", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except (UnreadableFile, Failure) as error:
        say(str(error))
        return FAILED
    except (OSError, MemoryError) as error:
        name = getattr(error, "filename", None)
        cause = str(error) if isinstance(error, OSError) and not error.strerror else cause_of(error)
        say(f"{name}: {cause}" if name else cause)
        return FAILED
    except ValueError as error:
        say(_with_flags(str(error), group))
        return WRONG_USAGE
    except Exception as error:
        # The parser's errors come from click or, in later versions of typer, from its own copy of it.
        if not hasattr(error, "format_message"):
            raise
        say(f"{' '.join(error.format_message().split())} (see --help)")
        return WRONG_USAGE


def program() -> Any:
    app = typer.Typer(add_completion=False, context_settings={"help_option_names": _HELP_FLAGS})
    app.callback()(_about)
    for command in circles, lines, ellipses, edges, compare, locate:
        app.command()(command)
    app.command("compile")(compile_ahead)
    group: Any = typer.main.get_command(app)
    for command in group, *group.commands.values():
        _hide_python_types(command)
    return group


def _hide_python_types(command: Any) -> None:
    """Later versions of typer show `<bool>` for a switch, and `<list[str]>` and braces for an argument."""
    context = command.context_class(command, help_option_names=_HELP_FLAGS)
    for parameter in command.get_params(context):
        if parameter.param_type_name == "argument":
            parameter.get_usage_pieces = lambda _, name=parameter.metavar: [name]
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shapefind {shapefind.__version__}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Find circles, lines and ellipses in pictures, each with a confidence and error bars.

    For circles and lines, the search skips nothing: every outline with enough edge along it is a candidate.

    Whether a candidate is a real thing is an estimate, its confidence.

    Ellipses start from guesses, and are proven best only within a quarter of a pixel of them.
    """


def _with_flags(message: str, group: Any) -> str:
    """The message with Python's option names spelled as flags, outside of quotes."""
    names = {
        parameter.name
        for command in group.commands.values()
        for parameter in command.params
        if parameter.param_type_name == "option"
    }

    def spell(match: re.Match[str]) -> str:
        word = match[0]
        is_option = word in names and (
            "_" in word or message.startswith(f"{word} must") and not match.start()
        )
        return f"--{word.replace('_', '-')}" if is_option else word

    return re.sub(r"(?<!\w)'[^']*'|[\w-]+", spell, message)


def _set_up_process() -> None:
    quieten_libraries()
    PROCESS.may_start_helpers = True
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            piped_results = stream is sys.stdout and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if piped_results else None, errors="backslashreplace")
