"""The user's keywords and text, as matplotlib must be given them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import cbook, colormaps, rcParams
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.text import Text

from .._validation.arrays import Floats

Style = dict[str, Any]

#: The darkest blues would hide the data.
BLUES = ListedColormap(colormaps["Blues"](np.linspace(0.12, 0.8, 256)))

#: Keywords that say which value gets which colour of a map.
SCALING = ("norm", "vmin", "vmax")

#: Keywords that colour by value, which a curve does not.
MAPPING = ("levels", "cmap", "colors", *SCALING)

_ALIASES = {
    "linewidths": "linewidth",
    "linestyles": "linestyle",
    "ec": "edgecolor",
    "edgecolors": "edgecolor",
    "fc": "facecolor",
    "facecolors": "facecolor",
}

_TEX = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"} | {c: "\\" + c for c in "$%&#_{}"}

#: Pandoc's rule for dollar signs that enclose a formula, and are not prices.
_FORMULA = re.compile(r"(?<!\w)\$[^$\s]([^$]*[^$\s])?\$(?!\d)")


def normalised(style: Style) -> Style:
    """Each keyword under one name, so that it overrides a default. None asks for the default."""
    given = {_ALIASES.get(key, key): value for key, value in style.items() if value is not None}
    style = cbook.normalize_kwargs(given, Line2D)
    if "label" in style and not _FORMULA.search(str(style["label"])):
        style["label"] = legend_text(str(style["label"]))
    return style


def only(style: Style, keys: Iterable[str]) -> Style:
    return {key: style[key] for key in keys if key in style}


def without(style: Style, keys: Iterable[str]) -> Style:
    return {key: style[key] for key in style.keys() - keys}


def for_curve(style: Style) -> Style:
    """The keywords of a picture that has lines of one colour, and nothing coloured by value."""
    if unusable := sorted(without(only(style, MAPPING), ["colors"])):
        raise ValueError(
            f"this plot has only lines, so {' and '.join(unusable)} cannot apply; pass color, or "
            'draw a density with kind="hdr".'
        )
    first = {"color": tuple(to_rgba_array(style["colors"])[0])} if "colors" in style else {}
    return first | without(style, ["colors"])


def colour_map(style: Style) -> Any:
    """The map asked for, or else tints of the one colour asked for."""
    colour = style.get("facecolor", style.get("color"))
    if "cmap" in style or colour is None:
        return colormaps.get_cmap(style.get("cmap", BLUES))
    full = np.array(to_rgba(colour))
    return LinearSegmentedColormap.from_list("tints", [0.2 * full + 0.8, full])


def region_colours(style: Style, thresholds: Floats) -> Floats:
    """A row of RGBA for each region, given the plotted quantity on its boundary."""
    count = len(thresholds)
    if "colors" in style:
        colours = np.resize(to_rgba_array(style["colors"]), (count, 4))
    elif only(style, SCALING):
        scale = ScalarMappable(style.get("norm"), colour_map(style))
        scale.set_clim(style.get("vmin"), style.get("vmax"))
        colours = scale.to_rgba(thresholds)
    else:
        colours = colour_map(style)(np.linspace(0, 1, count) if count > 1 else [0.5])
    return np.asarray(to_rgba_array(colours, style.get("alpha")), dtype=np.float64)


def legend_text(text: str) -> str:
    """`text`, escaped so that any legend shows it as it is, one that the user adds included."""
    # A legend leaves out what starts with an underscore.
    if text.startswith("_") and text != "_nolegend_":
        text = " " + text
    if rcParams["text.usetex"]:
        return text.translate(str.maketrans(_TEX))
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def keep_literal(label: Text) -> None:
    """Turn off markup, but only if it would act: the setting outlives the text."""
    if re.search(r"[$%&#_{}\\^~<>|]" if label.get_usetex() else r"\$", label.get_text()):
        label.set(parse_math=False, usetex=False)
