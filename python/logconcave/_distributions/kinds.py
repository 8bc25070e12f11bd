"""The name in a saved file of each class. Names and fields are permanent; kinds may be added."""

from typing import Any

from .._runtime.report import Report
from .heavy_tailed import HeavyTailed
from .marginal import MultivariateMarginal, UnivariateMarginal
from .mixture import (
    MultivariateFittedMixture,
    MultivariateMixture,
    UnivariateFittedMixture,
    UnivariateMixture,
)
from .multivariate_mle import MultivariateMLE
from .piecewise import PiecewiseLinear
from .quadratic import PiecewiseQuadratic
from .smoothed_line import SmoothedUnivariate
from .smoothed_tent import SmoothedMultivariate, SmoothedSlice
from .tent import TentDistribution
from .univariate_mle import UnivariateMLE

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
