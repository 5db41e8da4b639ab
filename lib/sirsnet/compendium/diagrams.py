"""A small interaction matrix, drawn as populations joined by arrows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, FancyArrowPatch
from numpy.typing import ArrayLike

from .plots import PALETTE

__all__ = ["draw_matrix"]

_ALONG = np.array([0.5, 0.4, 0.6, 0.3, 0.7])  # places for a label on its arrow, best first


def draw_matrix(ax: Axes, matrix: ArrayLike, heaviest: float | None = None) -> None:
    """Populations 1, 2, ... on a circle, with an arrow from j to i for each ``matrix[i, j] > 0``.

    Each arrow points the way infection travels, and is labelled with its weight. Its width grows
    with the weight, up to that of ``heaviest``, which defaults to the largest.

    >>> from sirsnet.compendium import plots
    >>> ax = plots.panels()[1]
    >>> draw_matrix(ax, [[0, 2], [0, 0]])
    >>> sorted(label.get_text() for label in ax.texts)
    ['1', '2', '2']
    """
    weights = np.asarray(matrix, dtype=float)
    places = 1j * np.exp(-2j * np.pi * np.arange(len(weights)) / len(weights))
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
    taken = [0j]  # by labels, and by the centre, where arrows cross
    for i, j in np.argwhere(weights):
        head, tail = places[i], places[j]
        width = 0.5 + 3 * weights[i, j] / (heaviest or weights.max())
        style: dict[str, Any] = {"color": "0.45", "linewidth": width}
        mutual = i != j and weights[i, j] == weights[j, i]
        if i == j:
            ax.add_patch(Arc(_point(1.19 * head), 0.28, 0.28, **style))
            spot = 1.5 * head
        elif mutual and i > j:
            continue
        else:
            bend = 0.13 if weights[j, i] and not mutual else 0
            style |= {"arrowstyle": "<|-|>" if mutual else "-|>", "mutation_scale": 9 + width}
            style |= {"connectionstyle": f"arc3,rad={bend}", "shrinkA": 11, "shrinkB": 11}
            ax.add_patch(FancyArrowPatch(_point(tail), _point(head), **style))
            spots = tail + (head - tail) * _ALONG * (1 - 2j * (1 - _ALONG) * bend)
            spot = spots[np.abs(spots[:, None] - taken).min(axis=1).clip(max=0.25).argmax()]
        taken.append(spot)
        ax.text(*_point(spot), f"{weights[i, j]:.3g}", size=7.5, bbox=box, **centred)
    ax.scatter(places.real, places.imag, s=330, color=PALETTE[3], edgecolors="0.25", zorder=3)
    for number, place in enumerate(places, start=1):
        ax.text(*_point(place), str(number), weight="bold", zorder=4, **centred)
    ax.set(xlim=(-1.7, 1.7), ylim=(1.5 * places.imag.min() - 0.12, 1.62), aspect="equal")
    ax.set_axis_off()


def _point(place: complex) -> tuple[float, float]:
    return place.real, place.imag
