# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's own plots, as pictures for a page and as files for a paper."""
import csv
import io
import re
from pathlib import Path
from typing import Any, Iterator

from matplotlib import image

from ..common import files
from ..results.summary import Results
from ..scenario.curves import Plot
from . import canvas, distribution_plots, heat_maps, line_plots, names

OUR_FILES = re.compile(r"plot\d+(-\d+)?\.(pdf|csv)")
# Of the pictures in one PNG
COLUMNS = 2


def title(plot: Plot) -> str:
    return names.of_plot(plot)


def _figures(plot: Plot, results: Results) -> list[tuple[str, Any]]:
    """Each with its title. Only a heat map has several."""
    if plot.is_heat_map:
        return heat_maps.draw(plot, results, title(plot))
    drawer = line_plots.draw if plot.form == "against" else distribution_plots.draw
    return [(title(plot), drawer(plot, results, title(plot)))]


def pictures(results: Results) -> list[tuple[str, bytes]]:
    """A title and a PNG for each."""
    return [(words, canvas.png(figure)) for plot in results.scenario.plots if results.cases
            for words, figure in _figures(plot, results)]


def draw(results: Results) -> bytes:
    """One PNG with all of them."""
    tiles = [image.imread(io.BytesIO(png)) for _, png in pictures(results)]
    height, width = (max(tile.shape[side] for tile in tiles) for side in (0, 1))
    rows, sheet = -(-len(tiles) // COLUMNS), canvas.figure((1, 1))
    sheet.set_size_inches(min(len(tiles), COLUMNS) * width / sheet.dpi, rows * height / sheet.dpi)
    for number, tile in enumerate(tiles):
        row, column = divmod(number, COLUMNS)
        sheet.figimage(tile, column * width, (rows - row) * height - len(tile))
    return canvas.png(sheet)


def _points(plot: Plot, results: Results) -> Iterator[list[object]]:
    """What is drawn, under a heading."""
    subject = plot.subject + (f" {plot.rivals}" if plot.rivals else
                              f" ({plot.kind.unit})" * bool(plot.kind.unit))
    if plot.form != "against":
        yield ["series", subject, "fraction at or below"]
        for name, steps in distribution_plots.lines(plot, results).items():
            yield from ([name, *step] for step in steps)
        return
    yield ["series", *plot.axes, subject, "low", "high", "repeats"]
    for name, cells in plot.series.items():
        for labels, cell in cells.items():
            figure = results.figures.of(cell.measure, cell.points, cell.versus)
            ends = (found.low, found.high) if (found := figure.interval()) else (None, None)
            yield [name, *labels, figure.value, *ends, figure.repeats]


def write_files(results: Results, folder: Path) -> None:
    """A PDF and a CSV file of each plot, in place of any earlier ones."""
    contents: dict[str, str | bytes] = {}
    for number, plot in enumerate(results.scenario.plots if results.cases else (), 1):
        csv.writer(text := io.StringIO()).writerows(_points(plot, results))
        contents[f"plot{number}.csv"] = text.getvalue()
        for panel, (_, figure) in enumerate(figures := _figures(plot, results), 1):
            contents[f"plot{number}{f'-{panel}' * (len(figures) > 1)}.pdf"] = canvas.pdf(figure)
    for path in folder.glob("*"):
        if OUR_FILES.fullmatch(path.name) and path.name not in contents:
            path.unlink()
    for name, content in contents.items():
        folder.mkdir(exist_ok=True)
        files.write(folder / name, content)
