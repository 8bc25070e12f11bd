"""The Rust extension module."""

from ._arrays import Floats
from ._progress import Callback

__version__: str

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
