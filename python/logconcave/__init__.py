"""Log-concave density estimation, with no bandwidth to tune."""

from ._core import __version__
from ._fit import fit
from ._multivariate import MultivariateMLE
from ._report import ConvergenceWarning, Report
from ._univariate import UnivariateMLE

__all__ = [
    "ConvergenceWarning",
    "MultivariateMLE",
    "Report",
    "UnivariateMLE",
    "__version__",
    "fit",
]
