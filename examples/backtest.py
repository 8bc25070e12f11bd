"""Forecast the value at risk of simulated heavy-tailed returns, and test the forecasts."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import logconcave as lc

PICTURE = Path(__file__).resolve().parents[1] / "build" / "backtest.png"

LEVEL = 0.99
#: Each forecast is fitted to the last four years of trading days, and stands for a quarter.
WINDOW, QUARTER = 1000, 60

MODELS = {
    "heavy-tailed": lc.fit_heavy_tailed,
    "normal": lambda past: stats.norm(past.mean(), past.std()),
}


def main() -> None:
    returns = 0.008 * np.random.default_rng(0).standard_t(3, size=4000)
    days, outcomes = np.arange(WINDOW, len(returns)), returns[WINDOW:]

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    ax = figure.subplots()
    ax.plot(days, -outcomes, ".", color="grey", markersize=2)
    for name, fit in MODELS.items():
        fits = [fit(returns[day - WINDOW : day]) for day in days[::QUARTER]]
        risk = np.repeat([lc.stats.value_at_risk(f, LEVEL) for f in fits], QUARTER)
        test = lc.stats.kupiec_test(outcomes, risk, LEVEL)
        summary = f"{name}: {test.violations} violations, p = {test.pvalue:.2g}"
        shortfall = lc.stats.expected_shortfall(fits[-1], LEVEL)
        print(f"{summary}; {test.expected:.0f} expected; latest shortfall {shortfall:.3f}")
        ax.plot(days, risk, label=summary)
    ax.set(title=f"{LEVEL:.0%} value at risk", xlabel="day", ylabel="loss", ylim=(0, 0.08))
    ax.legend(framealpha=1)

    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=150)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
