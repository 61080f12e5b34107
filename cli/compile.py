"""The command `compile`."""

from typing import Annotated

from shapefind._checks import whole
from shapefind.cli.console import compile_notice
from shapefind.cli.options import flag


def compile_ahead(
    jobs: Annotated[
        int | None, flag("Processes to compile in; by default one a core.", "N", "--jobs", "-j")
    ] = None,
) -> None:
    """Compile everything now, so that no later run waits for it."""
    from shapefind.compiled.ahead import compile_everything
    from shapefind.compiled.cores import thread_count

    processes = thread_count(None) if jobs is None else whole("jobs", jobs, 1, 1024)
    with compile_notice("compiling everything for this machine"):
        missing, count = compile_everything(processes)
    print(f"all {count} routines are ready; {missing or 'none'} had to be compiled")
