"""The Rust extension module."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._progress import Callback

_Indices = NDArray[np.uint32]
_Hull = Callable[[Floats, int], tuple[_Indices, Floats] | None]

__version__: str

def divided_exp(heights: Floats) -> tuple[Floats, Floats]: ...

class Polyline:
    def __init__(self, knots: Floats, heights: Floats) -> None: ...
    def evaluate(self, x: Floats, log: bool) -> Floats: ...

def fit_linear(
    x: Floats,
    weights: Floats | None,
    max_iter: int | None,
    init: Polyline | None,
    callback: Callback | None,
) -> tuple[list[Floats], tuple[bool, float, float, int]]: ...

class Tent:
    def __init__(self, tables: Sequence[Floats], simplices: _Indices) -> None: ...
    def parts(self) -> tuple[list[Floats], _Indices]: ...
    @property
    def dim(self) -> int: ...
    def points(self) -> Floats: ...
    def heights(self) -> Floats: ...
    def simplices(self) -> _Indices: ...
    def planes(self) -> Floats: ...
    def log_densities(self, x: Floats) -> Floats: ...

def fit_tent(
    x: Floats,
    weights: Floats | None,
    *,
    exact: bool | None,
    tol: float,
    max_iter: int | None,
    init: Tent | None,
    threads: int | None,
    memory: float,
    hull: _Hull,
    callback: Callback | None,
) -> tuple[Tent, Floats, tuple[bool, bool, float, float | None, int]]: ...
def sigma(points: Floats, heights: Floats, hull: _Hull) -> tuple[float, Floats, _Indices]: ...
