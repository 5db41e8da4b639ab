"""Read the plotted numbers back from a figure, so that what is saved is what is drawn."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import collections, image, lines, patches
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from .plots import LAYOUT

HEADER = ("panel", "series", "x", "y")


def rows(figure: Figure) -> Iterator[tuple[Any, ...]]:
    """One row for each point. Colours and pixels have their position in the series as ``x``."""
    axes = [ax for top in figure.axes for ax in (top, *top.child_axes)]
    for panel, ax in enumerate((ax for ax in axes if ax.get_label() != "<colorbar>"), start=1):
        artists = [*ax.lines, *ax.collections, *ax.patches, *ax.images]
        for number, artist in enumerate(artists, start=1):
            label = str(artist.get_label())
            name = label if label and not label.startswith("_") else f"#{number}"
            for suffix, points in (("", _points(artist)), (" colour", _colours(artist))):
                for x, y in np.ma.filled(np.ma.asarray(points, float), np.nan).reshape(-1, 2):
                    yield panel, name + suffix, f"{x + 0:.6g}", f"{y + 0:.6g}"


def _points(artist: Artist) -> Any:
    if artist.get_gid() == LAYOUT:
        return []
    match artist:
        case lines.Line2D():
            return artist.get_xydata()
        case collections.PathCollection():
            return artist.get_offsets()
        case collections.LineCollection() | collections.PolyCollection():
            return np.vstack([np.empty((0, 2)), *(path.vertices for path in artist.get_paths())])
        case patches.Rectangle():
            return artist.get_bbox().get_points()
        case patches.Ellipse():
            return [artist.get_center(), (artist.get_width() / 2, artist.get_height() / 2)]
        case patches.Polygon() | patches.StepPatch():
            return artist.get_path().vertices
    return []


def _colours(artist: Artist) -> Any:
    if not isinstance(artist, collections.Collection | image.AxesImage):
        return []
    if (values := artist.get_array()) is None:
        return []
    return np.ma.column_stack([np.arange(values.size), values.ravel()])
