"""Opens the files that solutions are saved to and loaded from, as `open` would but without its hazards."""

import contextlib
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias

from fracpme.exceptions import ArgumentError, ArgumentTypeError, StorageError

PathLike: TypeAlias = str | os.PathLike[str]


def file_name(path: PathLike) -> str:
    """The path as text. A leading "~/" is the home folder, but "~run.nc" is a file of that name."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentTypeError(f"path must be a str or a Path, not {type(path).__name__}")
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise ArgumentError(f'path must name a file, such as "run.nc", not {name!r}')
    return os.path.expanduser(name) if os.path.dirname(name) else name


def reading(name: str) -> BinaryIO:
    """The file, open for reading."""
    try:
        _require_regular(name)
        return open(name, "rb")
    except OSError as error:
        raise StorageError(f"cannot read {name}: {error.strerror or error}") from error


@contextlib.contextmanager
def replacing(name: str) -> Iterator[BinaryIO]:
    """A new file beside the named one, which takes its place only once it is complete."""
    target = os.path.realpath(name) if os.path.islink(name) else name
    temporary = os.path.join(os.path.dirname(target), f".{uuid.uuid4().hex}.tmp")
    try:
        exists = _require_writable(name)
        with open(temporary, "xb") as stream:
            # The writer may close the stream that it is given, and ours must stay open to be synced.
            with open(os.dup(stream.fileno()), "wb") as copy:
                yield copy
            os.fsync(stream.fileno())
        if exists:
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise StorageError(f"cannot write {name}: {error.strerror or error}; any earlier file is unchanged") from error
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def _require_regular(name: str) -> None:
    """Opening a pipe would block, and replacing a pipe or a device would destroy it."""
    mode = os.stat(name).st_mode
    if not stat.S_ISREG(mode):
        raise OSError(f"it is {'a folder' if stat.S_ISDIR(mode) else 'a pipe or a device'}, and not a regular file")


def _require_writable(name: str) -> bool:
    """Whether the file exists. Renaming ignores a file's own permissions, so we try them by opening it."""
    try:
        _require_regular(name)
    except FileNotFoundError:
        os.stat(os.path.dirname(name) or os.curdir)
        return False
    os.close(os.open(name, os.O_WRONLY))
    return True
