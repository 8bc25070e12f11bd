"""Writes to and reads from wherever a user points: a path, a pipe, a device or an open file."""

import io
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any

File = str | os.PathLike[str] | IO[bytes]

#: Where Linux keeps a file's access control list.
_ACL = "system.posix_acl_access"


def name_of(file: File) -> str:
    """What to call `file` in a message."""
    name: Any = file if _is_path(file) else getattr(file, "name", None)
    return repr(os.fspath(name)) if name and _is_path(name) else "the file"


@contextmanager
def writing(file: Any) -> Iterator[IO[bytes]]:
    """A seekable stream whose bytes reach `file` only if the block succeeds."""
    if not _is_path(file):
        _check_binary(file, "write", "wb")
    elif not os.path.exists(file) or os.path.isfile(os.path.realpath(file)):
        with _replacing(Path(os.fsdecode(os.path.realpath(file)))) as stream:
            yield stream
        return
    # Devices, compressed streams and files in append mode claim to seek, but cannot write there.
    buffer = io.BytesIO()
    yield buffer
    with open(file, "wb") if _is_path(file) else nullcontext(file) as stream:
        rest = buffer.getvalue()
        # An unbuffered stream may take only a part.
        while isinstance(stream, io.RawIOBase) and rest:
            if not (count := stream.write(rest)):
                raise BlockingIOError("the stream takes no more bytes; pass a blocking one.")
            rest = rest[count:]
        if rest:
            stream.write(rest)


@contextmanager
def reading(file: Any, magic: bytes) -> Iterator[IO[bytes] | None]:
    """A seekable stream of the rest of `file`, or None if that does not start with `magic`."""
    if not _is_path(file):
        _check_binary(file, "read", "rb")
    with open(file, "rb") if _is_path(file) else nullcontext(file) as stream:
        if b"".join(stream.read(1) for _ in magic) != magic:
            yield None
        elif isinstance(stream, io.BufferedReader) and stream.seekable():
            stream.seek(-len(magic), os.SEEK_CUR)
            yield stream
        else:
            buffer = io.BytesIO()
            buffer.write(magic)
            shutil.copyfileobj(stream, buffer)
            buffer.seek(0)
            yield buffer


def _is_path(file: object) -> bool:
    return isinstance(file, str | bytes | os.PathLike)


def _check_binary(file: Any, method: str, mode: str) -> None:
    if not hasattr(file, method):
        raise TypeError(f"pass a path, or a file opened with mode {mode!r}, not {file!r}.")
    if isinstance(file, io.TextIOBase) or getattr(file, "encoding", None):
        raise ValueError(
            f"{name_of(file)} is open in text mode, and a model is binary; open it with mode "
            f"{mode!r}, or use io.BytesIO."
        )


@contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    """Replace `target` in one step, so that a failure leaves whatever was there."""
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent} to save in; create it first.")
    old = target.stat() if target.exists() else None
    # Access is checked only on opening, so the new file must be private from the start. On Windows
    # a mode could only make it read-only, and then a failed save could not remove it.
    mode = 0o666 if old is None or sys.platform == "win32" else old.st_mode & 0o600
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as stream:
            yield stream
            stream.flush()
            if old is not None:
                _copy_access(target, old, stream.fileno())
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _copy_access(source: Path, old: os.stat_result, descriptor: int) -> None:
    """Give the owner, group and permissions of `source`, as far as allowed, and never more."""
    if sys.platform == "win32":
        return
    for owner, group in (-1, old.st_gid), (old.st_uid, -1):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    same_group = os.fstat(descriptor).st_gid == old.st_gid
    mode = stat.S_IMODE(old.st_mode)
    if not same_group:
        # Other people are now in the group and outside it, so each gets only what both had.
        mode = mode & 0o700 | (mode >> 3 & mode & 0o7) * 0o11
    if sys.platform == "linux":
        # The folder may have handed down a list that the old file did not have.
        with suppress(OSError):
            os.removexattr(descriptor, _ACL)
        if same_group:
            with suppress(OSError):
                os.setxattr(descriptor, _ACL, os.getxattr(source, _ACL))
    # Some file systems have no modes.
    with suppress(OSError):
        os.fchmod(descriptor, mode)
