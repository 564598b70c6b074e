"""Lay out a figure that is only going to be saved, in a third of the time that matplotlib's constrained layout takes.

That measures every label twice, and draws the whole figure once more to do so. Here each panel is measured once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fitkit._arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

# In inches; margins are left, bottom, right and top.
_USUAL_MARGINS, _PAD = np.array([0.75, 0.5, 0.1, 0.3]), 0.08
_BAR_GAP, _BAR_WIDTH = 0.14, 0.11
_INWARDS = np.array([1, 1, -1, -1])
_PARENT = "colour bar of"


def colour_bar(ax: Axes, scale: ScalarMappable, **options: object) -> None:
    bar = ax.figure.colorbar(scale, ax=ax, aspect=30, **options)
    vars(bar.ax)[_PARENT] = ax


def lay_out(figure: Figure) -> None:
    """A figure with panels outside a grid is left to its own layout."""
    bars = {vars(ax)[_PARENT]: ax for ax in figure.axes if _PARENT in vars(ax)}
    panels = [ax for ax in figure.axes if _PARENT not in vars(ax)]
    if figure.get_layout_engine() is None or figure.legends or any(ax.get_subplotspec() is None for ax in panels):
        return
    size, heading = figure.get_size_inches(), figure.get_suptitle()
    figure.set_layout_engine(None)
    for text in figure.texts:
        text.set_y(1 - _PAD / size[1])
    top = 1 - bool(heading) * (_PAD + 0.21 * (heading.count("\n") + 1)) / size[1]
    figure.subplots_adjust(0, 0, 1, top, 0, 0)
    cells = np.array([ax.get_subplotspec().get_position(figure).extents for ax in panels]) * np.tile(size, 2)
    margins = np.array([_margins(ax, bars.get(ax), cell) for ax, cell in zip(panels, cells, strict=True)])
    for ax, cell in zip(panels, cells, strict=True):
        in_line = np.isclose(cells, cell)  # panels that share an edge share its margin
        _place(ax, bars.get(ax), cell + _INWARDS * ((margins * in_line).max(axis=0) + _PAD))


def _place(ax: Axes, bar: Axes | None, box: Array) -> None:
    left, bottom, right, top = box
    size = np.tile(ax.figure.get_size_inches(), 2)
    width, height = max(right - left, 0.5), max(top - bottom, 0.5)
    ax.set_position(np.array([left, bottom, width, height]) / size)
    ax.set_anchor("C" if bar is None else "E")
    if bar is not None:
        bar.set_box_aspect(None)
        bar.set_position(np.array([left + width + _BAR_GAP, bottom, _BAR_WIDTH, height]) / size)


def _margins(ax: Axes, bar: Axes | None, cell: Array) -> Array:
    """How far its labels reach beyond it."""
    _place(ax, bar, cell + _INWARDS * _USUAL_MARGINS)
    boxes = np.array([one.get_tightbbox(for_layout_only=True).extents for one in (ax, bar) if one is not None])
    outer = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    return np.maximum(_INWARDS * (ax.bbox.extents - outer), 0) / ax.figure.dpi
