"""The summary that a notebook shows for a distribution."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from .._validation.arrays import Floats

#: A wide table would otherwise fill the screen.
_MOST_VARIABLES = 12


def summary(distribution: Any) -> str:
    """HTML with its repr, its report if it has one, and its variables."""
    title, _, details = repr(distribution).removeprefix("<").removesuffix(">").partition("\n")
    parts = [f"<p><strong>{escape(title)}</strong></p>"]
    if details:
        parts.append(f"<pre>{escape(details)}</pre>")
    if report := getattr(distribution, "report", None):
        cells = report._cells()
        parts.append(_table(cells, [cells.values()]))

    names = distribution._labels or [str(k) for k in range(distribution.dim)]
    shown = names[:_MOST_VARIABLES]
    if moments := _moments(distribution):
        rows = [(name, f"{m:.5g}", f"{s:.5g}") for name, m, s in zip(shown, *moments, strict=False)]
        parts.append(_table(["variable", "mean", "standard deviation"], rows))
    elif distribution._labels:
        parts.append(f"<p>Variables: {escape(', '.join(shown))}</p>")
    else:
        shown = names
    if len(shown) < len(names):
        parts.append(f"<p>and {len(names) - len(shown)} more</p>")
    return f"<div>{''.join(parts)}</div>"


def _moments(distribution: Any) -> tuple[Floats, Floats] | None:
    """The means and standard deviations, unless they are slow or a variance is out of range."""
    if not distribution._has_quick_moments:
        return None
    mean, cov = distribution._cached_moments
    variances = cov.diagonal()
    if not ((np.finfo(float).tiny <= variances) & (variances < np.inf)).all():
        return None
    return mean, np.sqrt(variances)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    body = "".join(_row("td", row) for row in rows)
    return f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
