"""The file of a saved model: a versioned `.npz` of one JSON header and plain arrays."""

import json
import os
import secrets
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT = "logconcave"

#: Raise this, and migrate older files in `read`, whenever a saved field changes its meaning.
VERSION = 1

Arrays = Mapping[str, NDArray[Any]]
PathLike = str | os.PathLike[str]

#: What the zip, NumPy and JSON readers raise on bytes that are not what they expect.
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    MemoryError,
    OSError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write(path: PathLike, model: object, arrays: Arrays) -> None:
    """Replace `path` in one step, so that a failure leaves whatever was there."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent} to save in; create it first.")
    header = json.dumps({"format": FORMAT, "version": VERSION, "model": model}, allow_nan=False)
    members: dict[str, Any] = {"header": np.frombuffer(header.encode(), np.uint8), **arrays}
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            np.savez(file, **members)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read(path: PathLike) -> tuple[object, Arrays]:
    """The model's description and the arrays, as `write` was given them."""
    name = repr(os.fspath(path))
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{name} is not a logconcave model: it is not an .npz file.")
        file.seek(0)
        try:
            with zipfile.ZipFile(file) as archive:
                header, arrays = _members(archive)
        except _UNREADABLE as error:
            raise damaged(path, error) from None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ValueError(f"{name} is not a logconcave model: some other program wrote it.")
    version = header.get("version")
    if isinstance(version, int) and version > VERSION:
        raise newer(path, f"has format version {version}, and this release reads up to {VERSION}")
    if version != VERSION:
        raise damaged(path, f"format version {version!r}")
    return header.get("model"), arrays


def damaged(path: PathLike, cause: object) -> ValueError:
    return ValueError(
        f"{os.fspath(path)!r} is truncated or damaged ({cause}); restore it, or save again."
    )


def newer(path: PathLike, sign: str) -> ValueError:
    return ValueError(
        f"{os.fspath(path)!r} was saved by a newer logconcave: it {sign}. Upgrade logconcave."
    )


def _members(archive: zipfile.ZipFile) -> tuple[object, Arrays]:
    def member(name: str) -> NDArray[Any]:
        with archive.open(name) as file:
            array: NDArray[Any] = np.lib.format.read_array(file, allow_pickle=False)
        return array.astype(array.dtype.newbyteorder("="), order="C", copy=False)

    names = archive.namelist()
    if "header.npy" not in names:
        return None, {}
    # NumPy stops at the end of the array, and a checksum is verified only at the end of a member.
    if (spoilt := archive.testzip()) is not None:
        raise ValueError(f"bad checksum in {spoilt}")
    arrays = {name.removesuffix(".npy"): member(name) for name in names}
    try:
        return json.loads(arrays.pop("header").tobytes()), arrays
    except ValueError:
        return None, {}
