"""What every distribution on the line can do."""

from dataclasses import dataclass

from ._distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False)
class UnivariateDistribution(Distribution):
    """A distribution on the line."""

    @property
    def dim(self) -> int:
        """The number of variables, 1."""
        return 1
