"""What a picture needs of a distribution."""

from collections.abc import Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from .._validation.arrays import Labels, Values


class Drawable(Protocol):
    """Any distribution. It may also have `points`, `knots` or, if it is a tent, `_mesh()`."""

    @property
    def dim(self) -> int: ...
    @property
    def _labels(self) -> Labels: ...
    def pdf(self, x: ArrayLike) -> Values: ...
    def logpdf(self, x: ArrayLike) -> Values: ...
    def rvs(self, size: int, random_state: int) -> Values: ...
    def hdr(self, mass: float) -> Any: ...


class OnLine(Drawable, Protocol):
    def ppf(self, q: ArrayLike) -> Values: ...
    def support(self) -> tuple[float, float]: ...


class InSpace(Drawable, Protocol):
    def marginal(self, axes: int | Sequence[int], *, by: str) -> Any: ...
