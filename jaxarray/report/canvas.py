"""What all plots share."""

from typing import Any

from matplotlib.axes import Axes

INK, ACCENT, LIMIT, FAINT = "#1f5fa8", "#d9730d", "#c0392b", "#8a94a0"


def axes(ax: Axes | None, title: str, x: str = "", y: str = "", projection: str | None = None) -> Any:
    """The given axes or new ones from pyplot, labelled. Users' names are never read as mathtext."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot(projection=projection)
    ax.set_title(title, fontsize="medium", parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.grid(alpha=0.3)
    return ax


def legend(ax: Axes, **options: Any) -> None:
    """A legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize="small", framealpha=0.85, **options).get_texts():
            text.set_parse_math(False)
