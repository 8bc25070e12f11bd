"""Log-concave density estimation, with no bandwidth to tune."""

from . import stats
from ._core import __version__
from ._distribution import Distribution, HighestDensityRegion
from ._fit import fit
from ._fit_mixture import fit_mixture
from ._line import UnivariateDistribution
from ._mixture import FittedMixture, Mixture
from ._multivariate import MultivariateMLE
from ._quadratic import PiecewiseQuadratic, fit_piecewise_quadratic
from ._report import ConvergenceWarning, Report
from ._saving import load
from ._smoothed_line import SmoothedUnivariate
from ._smoothed_tent import SmoothedMultivariate
from ._space import MultivariateDistribution
from ._tailed import HeavyTailed, fit_heavy_tailed
from ._univariate import UnivariateMLE

__all__ = [
    "ConvergenceWarning",
    "Distribution",
    "FittedMixture",
    "HeavyTailed",
    "HighestDensityRegion",
    "Mixture",
    "MultivariateDistribution",
    "MultivariateMLE",
    "PiecewiseQuadratic",
    "Report",
    "SmoothedMultivariate",
    "SmoothedUnivariate",
    "UnivariateDistribution",
    "UnivariateMLE",
    "__version__",
    "fit",
    "fit_heavy_tailed",
    "fit_mixture",
    "fit_piecewise_quadratic",
    "load",
    "stats",
]
