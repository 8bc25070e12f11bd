"""The name in a saved file of each class. Names and fields are permanent; kinds may be added."""

from typing import Any

from ._marginal import MultivariateMarginal, UnivariateMarginal
from ._mixture import (
    MultivariateFittedMixture,
    MultivariateMixture,
    UnivariateFittedMixture,
    UnivariateMixture,
)
from ._multivariate import MultivariateMLE
from ._piecewise import PiecewiseLinear
from ._quadratic import PiecewiseQuadratic
from ._report import Report
from ._smoothed_line import SmoothedUnivariate
from ._smoothed_tent import SmoothedMultivariate, SmoothedSlice
from ._tailed import HeavyTailed
from ._tent import TentDistribution
from ._univariate import UnivariateMLE

KINDS: dict[str, Any] = {
    "report": Report,
    "piecewise_linear": PiecewiseLinear,
    "univariate_mle": UnivariateMLE,
    "smoothed_univariate": SmoothedUnivariate,
    "piecewise_quadratic": PiecewiseQuadratic,
    "heavy_tailed": HeavyTailed,
    "tent_distribution": TentDistribution,
    "multivariate_mle": MultivariateMLE,
    "smoothed_multivariate": SmoothedMultivariate,
    "smoothed_slice": SmoothedSlice,
    "univariate_marginal": UnivariateMarginal,
    "multivariate_marginal": MultivariateMarginal,
    "univariate_mixture": UnivariateMixture,
    "multivariate_mixture": MultivariateMixture,
    "univariate_fitted_mixture": UnivariateFittedMixture,
    "multivariate_fitted_mixture": MultivariateFittedMixture,
}
