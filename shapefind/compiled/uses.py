"""Which uses this process has begun. The first entry that is not in the cache brings on all of theirs."""

from dataclasses import dataclass, field


@dataclass
class _Process:
    begun: set[str] = field(default_factory=set)
    compiled: set[str] = field(default_factory=set)
    may_start_helpers: bool = False  # only the command line's: a library's caller expects no processes


PROCESS = _Process()


def begin_use(name: str) -> None:
    """Say that entries of this use will be called, so that no later kind of picture has to compile more."""
    PROCESS.begun.add(name)
