"""Takes a distribution apart into JSON and arrays, and puts it together again."""

import math
from dataclasses import fields
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._distributions.base import Distribution
from .._distributions.kinds import KINDS
from .._distributions.space import AnyDistribution
from .._validation.arrays import read_only
from . import archive
from .archive import Arrays
from .files import File

_NAMES = {kind: name for name, kind in KINDS.items()}
_TENT_TABLES = ("centre", "matrix", "points", "heights", "planes", "walls")


class _UnknownKindError(Exception):
    """The file holds a kind of object that a later release added."""


def save(distribution: Distribution, path: File) -> None:
    arrays: dict[str, NDArray[Any]] = {}
    archive.write(path, _encode(distribution, "model", arrays), arrays)


def load(path: File) -> AnyDistribution:
    """Read a distribution that its `save` method wrote, in this release or an earlier one.

    It gives the same values as the original. No code from the file is run.

    Parameters
    ----------
    path : str, os.PathLike or binary file
        An open file is read from its position to its end, and left open. It need not be seekable.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, is not a model, or comes from a newer release.

    Examples
    --------
    >>> import logconcave as lc, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.npz")
    ...     lc.fit([0, 4]).save(path)
    ...     print(lc.load(path).knots)
    [0. 4.]
    """
    model, arrays = archive.read(path)
    try:
        distribution = _decode(model, arrays)
        if not isinstance(distribution, Distribution):
            raise ValueError("it holds no distribution")
        # What is built lazily would otherwise fail only on first use.
        distribution.logpdf(np.zeros(distribution.dim))
        repr(distribution)
    except _UnknownKindError as error:
        raise archive.newer(path, f"holds a model of the unknown kind {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise archive.damaged(path, error) from None
    return cast(AnyDistribution, distribution)


def _encode(value: Any, place: str, arrays: dict[str, NDArray[Any]]) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, tuple):
        return [_encode(item, f"{place}.{k}", arrays) for k, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[place] = value
        return {"array": place}
    if isinstance(value, _core.Tent):
        tables, simplices = value.parts()
        kind, parts = "tent", dict(zip(_TENT_TABLES, tables, strict=True), simplices=simplices)
    else:
        kind = _NAMES[type(value)]
        parts = {field.name.lstrip("_"): getattr(value, field.name) for field in fields(value)}
    encoded = {name: _encode(part, f"{place}.{name}", arrays) for name, part in parts.items()}
    return {"kind": kind, "fields": encoded}


def _decode(node: Any, arrays: Arrays) -> Any:
    if isinstance(node, list):
        return tuple(_decode(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    if "float" in node:
        return float(node["float"])
    if "array" in node:
        return read_only(arrays[node["array"]])
    if node["kind"] != "tent" and node["kind"] not in KINDS:
        raise _UnknownKindError(repr(node["kind"]))
    parts = {name: _decode(part, arrays) for name, part in node["fields"].items()}
    if node["kind"] == "tent":
        return _core.Tent([parts[name] for name in _TENT_TABLES], parts["simplices"])
    kind = KINDS[node["kind"]]
    if node["kind"].endswith("_mle"):
        # The first release did not record it.
        parts.setdefault("size", None)
    value = kind(**{field.name: parts[field.name.lstrip("_")] for field in fields(kind)})
    labels = parts.get("labels")
    if labels is not None and (
        not isinstance(labels, tuple) or list(map(type, labels)) != [str] * value.dim
    ):
        raise ValueError("its labels do not name its variables")
    return value
