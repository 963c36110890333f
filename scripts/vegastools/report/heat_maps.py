# SPDX-License-Identifier: GPL-2.0-only
"""A metric over two axes of a sweep. All the panels of one plot have the same scale."""
import math
from typing import Any

import matplotlib
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import NullFormatter

from ..results.summary import Results
from ..scenario.curves import Plot
from . import canvas

# With more rows or columns, a cell has no room for its figure.
MOST_WRITTEN = 8
# A row of cells holds about this many letters of one point.
POINTS_ACROSS = 260
# Beyond this, only every so many of an axis's labels are written.
MOST_NAMED = 12
# The scale of ratios reaches at least this far each way, so that noise does not look like much.
LEAST_RATIO = 1.25
NO_FIGURE = "0.85"

# A row for each label on the second axis; NaN where there is no figure
Grid = list[list[float]]


def _steps(plot: Plot, results: Results, which: int) -> list[str]:
    """In rising order, if they are numbers."""
    known = results.scenario.sweep.positions(plot.axes[which])
    return sorted(dict.fromkeys(labels[which] for labels in next(iter(plot.series.values()))),
                  key=lambda step: known.get(step, 0))


def _scale(plot: Plot, values: list[float]) -> tuple[Any, Any, list[float] | None]:
    """The colours, how values map to them, and the ticks of the key. Half lies as far from 1 as
    double does.
    """
    if plot.rivals:
        reach = max([LEAST_RATIO, *(max(value, 1 / value) for value in values if value)])
        return (matplotlib.colormaps["PuOr"], LogNorm(1 / reach, reach, clip=True),
                [reach ** (step / 2) for step in range(-2, 3)])
    least, most = min(values, default=0), max(values, default=0)
    return (matplotlib.colormaps["viridis"],
            Normalize(least, most) if least < most else Normalize(0, 2 * most or 1), None)


def _write_cells(axes: Any, grid: Grid, mesh: Any, plot: Plot) -> None:
    for y, row in enumerate(grid):
        for x, value in enumerate(row):
            red, green, blue, _ = mesh.to_rgba(max(value, mesh.norm.vmin))
            dark = 0.3 * red + 0.6 * green + 0.1 * blue < 0.5  # Roughly as the eye weighs them
            words = "–" if math.isnan(value) else plot.kind.show(value)
            axes.text(x, y, words, ha="center", va="center", color="white" if dark else "black",
                      fontsize=min(8, POINTS_ACROSS / len(row) / max(len(words), 5)))


def draw(plot: Plot, results: Results, title: str) -> list[tuple[str, Any]]:
    """Each panel's title and figure."""
    across, up = (_steps(plot, results, which) for which in (0, 1))
    grids: dict[str, Grid] = {}
    for name, cells in plot.series.items():
        values = {labels: results.figures.of(cell.measure, cell.points, cell.versus).value
                  for labels, cell in cells.items()}
        grids[title + f" ({name})" * bool(name)] = [
            [math.nan if (value := values[x, y]) is None else value for x in across] for y in up]
    colours, norm, ticks = _scale(plot, [value for grid in grids.values() for row in grid
                                         for value in row if not math.isnan(value)])
    panels = []
    for words, grid in grids.items():
        axes = canvas.figure().subplots()
        axes.grid(False)
        mesh = axes.pcolormesh(range(len(across)), range(len(up)),
                               [[max(value, norm.vmin) for value in row] for row in grid],
                               cmap=colours.with_extremes(bad=NO_FIGURE), norm=norm)
        key = axes.figure.colorbar(mesh, ticks=ticks).ax.yaxis
        key.set_major_formatter(lambda value, _: plot.kind.show(value))
        key.set_minor_formatter(NullFormatter())
        if max(len(across), len(up)) <= MOST_WRITTEN:
            _write_cells(axes, grid, mesh, plot)
        for axis, steps in ((axes.xaxis, across), (axes.yaxis, up)):
            stride = math.ceil(len(steps) / MOST_NAMED)
            canvas.name_ticks(axis, range(0, len(steps), stride), steps[::stride])
        axes.set(xlabel=plot.axes[0], ylabel=plot.axes[1])
        canvas.title(axes, words)
        panels.append((words, axes.figure))
    return panels
