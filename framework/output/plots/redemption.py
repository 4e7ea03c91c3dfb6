"""A note's redemption against its performance."""

from collections.abc import Mapping, Sequence
from typing import Any

from framework.output.plots.canvas import LINE, SECOND, literal, panels

Lines = Mapping[str, Sequence[tuple[float, float]]]


def draw_redemption(axes: Any, lines: Lines) -> None:
    """Beside the underlying itself. Both axes are in percent."""
    top = 100 * max(x for corners in lines.values() for x, _ in corners)
    axes.plot([0, top], [0, top], color="grey", linewidth=0.7, linestyle=":", label="the underlying")
    for (label, corners), color, style in zip(lines.items(), (LINE, SECOND), ("-", "--"), strict=False):
        xs, ys = ([100 * each for each in side] for side in zip(*corners, strict=True))
        axes.plot(xs, ys, color=color, linestyle=style, label=literal(label))
    axes.set(title="Redemption", xlabel="performance, % of the initial level", ylabel="% of the notional")
    axes.legend(frameon=False)


def redemption_figure(lines: Lines, title: str) -> Any:
    figure, (axes,) = panels(1)
    figure.set_size_inches(6.4, 4.4)
    draw_redemption(axes, lines)
    figure.suptitle(literal(title))
    return figure
