"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from shapefind.io.reading import FilePath


@contextmanager
def write_whole(path: FilePath) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` if, and only if, the block ends without an error."""
    if is_device(path):
        with open(path, "wb") as device:
            yield device
        return
    target = os.path.realpath(path)  # write through a link, not over it
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name[:50]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(draft)
        if isinstance(error, OSError) and error.strerror and error.filename in (draft, None):
            error.filename = os.fspath(path)
        raise


def is_device(path: FilePath) -> bool:
    """Whether `path` is a pipe or a device such as /dev/null, which must be used but never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
