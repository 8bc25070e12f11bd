"""The file of a saved model: a versioned `.npz` of one JSON header and plain arrays."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .files import File, name_of, reading, writing

FORMAT = "logconcave"

#: Raise this, and migrate older files in `read`, whenever a saved field changes its meaning.
VERSION = 1

Arrays = Mapping[str, NDArray[Any]]

#: The bytes allowed for a header: enough for a mixture of thousands of components.
_LARGEST_HEADER = 2**22

#: The arrays may be this many times as large as the file. `write` does not compress, and the
#: distinct points of a model leave another program far less to gain.
_MOST_INFLATION = 100

#: What the zip, NumPy and JSON readers raise on bytes that are not what they expect.
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TokenError,
    TypeError,
    ValueError,
)


def write(file: File, model: object, arrays: Arrays) -> None:
    header = json.dumps({"format": FORMAT, "version": VERSION, "model": model}, allow_nan=False)
    members: dict[str, Any] = {"header": np.frombuffer(header.encode(), np.uint8), **arrays}
    with writing(file) as stream:
        np.savez(stream, **members)


def read(file: File) -> tuple[object, Arrays]:
    """The model's description, and the arrays that it names."""
    with reading(file, b"PK") as stream:
        if stream is None:
            raise _foreign(file, "it is not an .npz file")
        start = stream.tell()
        size = stream.seek(0, os.SEEK_END) - start
        with _as_damage(file):
            archive = zipfile.ZipFile(stream)
            # A zip file is read from its end, which would silently give the last of several.
            if min((info.header_offset for info in archive.infolist()), default=start) != start:
                raise ValueError("it holds more than one archive")
            header = _header(archive)
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise _foreign(file, "some other program wrote it")
        version, model = header.get("version"), header.get("model")
        if isinstance(version, int) and version > VERSION:
            sign = f"has format version {version}, and this release reads up to {VERSION}"
            raise newer(file, sign)
        if version != VERSION:
            raise damaged(file, f"format version {version!r}")
        with _as_damage(file):
            members = {name: archive.getinfo(f"{name}.npy") for name in _array_names(model)}
            if sum(info.file_size for info in members.values()) > _MOST_INFLATION * size:
                raise ValueError("its arrays are far larger than the file")
            return model, {name: _array(archive, info) for name, info in members.items()}


def damaged(file: File, cause: object) -> ValueError:
    return ValueError(
        f"{name_of(file)} is truncated or damaged ({cause}); restore it, or save again."
    )


def newer(file: File, sign: str) -> ValueError:
    return ValueError(
        f"{name_of(file)} was saved by a newer logconcave: it {sign}. Upgrade logconcave."
    )


def _foreign(file: File, sign: str) -> ValueError:
    return ValueError(f"{name_of(file)} is not a logconcave model: {sign}.")


@contextmanager
def _as_damage(file: File) -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        raise damaged(file, error) from None


def _header(archive: zipfile.ZipFile) -> object:
    """The JSON in the header, or None if there is none."""
    if "header.npy" not in archive.namelist():
        return None
    info = archive.getinfo("header.npy")
    if info.file_size > _LARGEST_HEADER:
        return None
    text = _array(archive, info).tobytes()
    try:
        return json.loads(text)
    except ValueError:
        return None


def _array_names(node: object) -> Iterator[str]:
    if isinstance(node, dict) and "array" in node:
        yield node["array"]
    elif isinstance(node, dict | list):
        for part in node.values() if isinstance(node, dict) else node:
            yield from _array_names(part)


def _array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> NDArray[Any]:
    """One member. NumPy's own reader would allocate whatever shape the member declares."""
    # With the other methods, zipfile inflates more than it is asked for.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{info.filename} is not compressed as in an .npz file")
    with archive.open(info) as member:
        # Reading to the end verifies the checksum.
        data = member.read(info.file_size)
    stream, npy = io.BytesIO(data), np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(stream)
    flat = np.frombuffer(data, dtype, offset=stream.tell())
    array = flat.reshape(shape, order="F" if fortran else "C")
    return array.astype(dtype.newbyteorder("="), order="C")
