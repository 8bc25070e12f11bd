"""The private modules that pickles of the first release name, and where their contents are now."""

import sys
from importlib import import_module
from types import ModuleType

_MOVED = {
    "_distribution": ["_distributions.base"],
    "_fit": ["_fitting.mle"],
    "_fit_mixture": ["_fitting.mixture"],
    "_line": ["_distributions.line"],
    "_marginal": ["_distributions.marginal"],
    "_mixture": ["_distributions.mixture"],
    "_multivariate": ["_distributions.multivariate_mle"],
    "_piecewise": ["_distributions.piecewise"],
    "_quadratic": ["_distributions.quadratic", "_fitting.quadratic"],
    "_report": ["_runtime.report"],
    "_saving": ["_distributions.loading"],
    "_smoothed_line": ["_distributions.smoothed_line"],
    "_smoothed_tent": ["_distributions.smoothed_tent"],
    "_space": ["_distributions.space"],
    "_tailed": ["_distributions.heavy_tailed", "_fitting.heavy_tailed"],
    "_tent": ["_distributions.tent"],
    "_univariate": ["_distributions.univariate_mle"],
}


def install() -> None:
    """Make each old module importable."""
    for old, homes in _MOVED.items():
        module = sys.modules[f"logconcave.{old}"] = ModuleType(f"logconcave.{old}")
        for home in homes:
            contents = vars(import_module(f"logconcave.{home}"))
            vars(module).update({k: v for k, v in contents.items() if not k.startswith("__")})
