"""What every distribution in two or more dimensions can do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import cast

import numpy as np

from ._arrays import Floats, Labels
from ._distribution import Distribution

#: An axis by its position, which may count from the end, or by the name of its column.
Axis = int | str


@dataclass(frozen=True, eq=False, repr=False)
class MultivariateDistribution(Distribution):
    """A distribution in two or more dimensions."""

    def marginal(self, axes: Axis | Sequence[Axis]) -> Distribution:
        """The distribution of some of the variables, in the order given.

        An axis is a position, or the name of a column of the frame that was fitted.
        """
        listed = axes if np.iterable(axes) and not isinstance(axes, str) else [axes]
        kept = self._positions(list(listed))
        if not kept:
            raise ValueError("axes is empty; name at least one axis to keep.")
        return self if kept == tuple(range(self.dim)) else self._marginal(kept)

    def conditional(self, values: Mapping[Axis, float]) -> Distribution:
        """The distribution of the other variables, in their order, given ``{axis: value}``.

        An axis is a position, or the name of a column of the frame that was fitted.
        """
        if not isinstance(values, Mapping):
            raise ValueError(f"pass a mapping from axis to value, like {{0: 1.5}}, not {values!r}.")
        fixed = self._positions(list(values))
        if len(fixed) == self.dim:
            raise ValueError("every axis is fixed, which leaves no variable; leave one free.")
        for axis, value in values.items():
            if not (isinstance(value, Real) and np.isfinite(float(value))):
                raise ValueError(f"axis {axis!r} must be fixed at a finite number, not {value!r}.")
        if not fixed:
            return self
        order = np.argsort(fixed)
        at = np.array(list(values.values()), dtype=np.float64)
        return self._conditional(tuple(sorted(fixed)), at[order])

    def _marginal(self, axes: tuple[int, ...]) -> Distribution:
        """As `marginal`, for distinct positions. They may be all the axes, in another order."""
        raise NotImplementedError

    def _conditional(self, axes: tuple[int, ...], values: Floats) -> Distribution:
        """As `conditional`, for some but not all positions, in increasing order."""
        raise NotImplementedError

    def _others(self, axes: Sequence[int]) -> tuple[int, ...]:
        return tuple(axis for axis in range(self.dim) if axis not in axes)

    def _labels_of(self, axes: Sequence[int]) -> Labels:
        return self._labels and tuple(self._labels[axis] for axis in axes)

    def _positions(self, axes: Sequence[object]) -> tuple[int, ...]:
        positions = tuple(map(self._position, axes))
        if len(set(positions)) < len(positions):
            raise ValueError(f"the axes {list(axes)} name one variable twice; name each once.")
        return positions

    def _position(self, axis: object) -> int:
        labels = self._labels or ()
        if isinstance(axis, str) and labels.count(axis) == 1:
            return labels.index(axis)
        is_integer = isinstance(axis, Integral) and not isinstance(axis, bool)
        if is_integer and -self.dim <= (position := int(cast(int, axis))) < self.dim:
            return position % self.dim
        names = f", or one of the names {list(labels)}" if labels else ""
        raise ValueError(
            f"there is no axis {axis!r}; use an integer from 0 to {self.dim - 1}{names}."
        )
