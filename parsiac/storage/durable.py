"""Writing files so that a crash leaves either the old one or the new one, whole."""

import contextlib
import errno
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from parsiac.errors import ParsiacError

PARTIAL = re.compile(r"\..+\.[0-9a-f]{12}\.partial")
_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP)


def partial_name(path: Path) -> Path:
    """A name of its own for each attempt, since ranks of a killed job may still be writing."""
    return path.with_name(f".{path.name}.{secrets.token_hex(6)}.partial")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a refused write into a message."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py raises both
        code = getattr(error, "errno", None)
        reason = os.strerror(code) if code else str(error).splitlines()[0]
        raise ParsiacError(
            f"cannot write {path}: {reason}. Free some space or quota, or make the folder "
            "writable; earlier checkpoints are untouched"
        ) from error


def reserve(path: Path, size: int) -> None:
    """Claim disk space now, since HDF5 and MPI-IO recover badly from running out of it."""
    with path.open("ab") as file:
        try:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
    finally:
        os.close(descriptor)


def publish(partial: Path, path: Path) -> None:
    _sync(partial)
    partial.replace(path)
    _sync(path.parent)


def discard(partial: Path) -> None:
    with contextlib.suppress(OSError):
        partial.unlink()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which then takes the place of `path`. For one rank."""
    partial = partial_name(path)
    try:
        with writing(path):
            yield partial
            publish(partial, path)
    finally:
        discard(partial)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")
