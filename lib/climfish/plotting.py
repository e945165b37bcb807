"""The look that the book's figures share. Needs ``climfish[notebook]``."""

import matplotlib as mpl
from IPython.core.getipython import get_ipython
from matplotlib.rcsetup import cycler
from matplotlib_inline.backend_inline import set_matplotlib_formats

__all__ = ["COLOURS", "use_style"]

#: The Okabe-Ito colours, which colour-blind readers can tell apart, and a grey.
COLOURS = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "red": "#D55E00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "yellow": "#F0E442",
    "black": "#000000",
    "grey": "#808080",
}


def use_style() -> None:
    """Give every later Matplotlib figure the book's style.

    Figures are 7 by 4 inches with constrained layout, and lines take their colours from
    `COLOURS`. The background is opaque white, so a figure reads the same on a dark page.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from climfish.plotting import use_style
    >>> use_style()
    >>> plt.rcParams["figure.figsize"]
    [7.0, 4.0]
    """
    if hasattr(get_ipython(), "kernel"):
        set_matplotlib_formats("retina")
    line_colours = ["blue", "orange", "green", "red", "purple", "sky", "black"]
    mpl.rcParams.update(
        {
            "figure.figsize": (7, 4),
            "figure.dpi": 100,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 11,
            "axes.facecolor": "white",
            "axes.prop_cycle": cycler(color=[COLOURS[name] for name in line_colours]),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 11,
            "lines.linewidth": 2,
            "legend.frameon": False,
            "legend.fontsize": 10,
            "image.cmap": "viridis",
        }
    )
