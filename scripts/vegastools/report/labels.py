# SPDX-License-Identifier: GPL-2.0-only
"""Writing each name beside its point.

A name never covers another name, a point, or the line that leads to another name. One for which
there is no such place goes into a key below the plot.
"""
import itertools
import math
from dataclasses import dataclass
from typing import Any, Iterator

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from . import canvas, fonts

# Where a name may stand from its point, in points of type and in degrees. At all but the
# nearest, a line leads to it.
DISTANCES = (7, 18, 30, 44, 60, 80)
ANGLES = (0, 180, 90, -90, 45, -45, 135, -135, 22, -22, 68, -68, 112, -112, 158, -158)
# Points of type: the width of a mark, and the gap around a name
MARK, GAP = 8, 1
WIDEST_INCHES = 2.2
# What makes a place worse, in points of type of extra distance
COST_OF_CROSSING_A_LINE, COST_OF_LEADING_OVER_A_MARK = 60, 40
# Drawn around the points whose names are in the key
OUTLINES = "sD^v<>phP*"

# x, y, the name and its colour
Named = tuple[float, float, str, str]


@dataclass
class _Place:
    distance: float
    # From the point, in points of type
    offset: tuple[float, float]
    # The part of the name that is at the offset, from (0, 0) at its lower left to (1, 1)
    anchor: tuple[float, float]
    box: Any
    leader: Any


class _Sheet:
    """What a plot holds so far, in pixels."""

    def __init__(self, axes: Any) -> None:
        self.frame, self.scale = axes.get_window_extent(), axes.figure.dpi / 72
        self.marks = [self._mark(axes.transData.transform(point)) for line in axes.lines
                      if line.get_marker() != "None" for point in line.get_xydata()]
        self.lines = [line.get_path().transformed(line.get_transform())
                      for line in axes.lines if line.get_linestyle() != "None"]
        self.names: list[_Place] = []

    def _mark(self, point: Any) -> Any:
        return Bbox([point, point]).padded(MARK / 2 * self.scale)

    def crowding(self, point: Any) -> int:
        """How many other marks touch that of this point."""
        return int(self._mark(point).count_overlaps(self.marks)) - 1

    def _places(self, point: Any, size: Any) -> Iterator[_Place]:
        """In a crowd only a line can tell whose name it is."""
        for distance in DISTANCES[self.crowding(point) > 0:]:
            for angle in map(math.radians, ANGLES):
                way = math.cos(angle), math.sin(angle)
                across, up = (0.5 if abs(part) < 0.1 else float(part < 0) for part in way)
                offset = distance * way[0], distance * way[1]
                end = point + [part * self.scale for part in offset]
                box = Bbox.from_bounds(*(end - size * [across, up]), *size)
                yield _Place(distance, offset, (across, up), box.padded(GAP * self.scale),
                             Path([point, end]))

    def _is_clear(self, place: _Place) -> bool:
        box = place.box
        return bool(self.frame.contains(*box.min) and self.frame.contains(*box.max)
                    and not box.count_overlaps(self.marks + [each.box for each in self.names])
                    and not any(each.leader.intersects_bbox(box, filled=False)
                                or place.leader.intersects_bbox(each.box, filled=False)
                                for each in self.names))

    def _cost(self, place: _Place) -> float:
        crossed = (sum(line.intersects_bbox(place.box, filled=False) for line in self.lines)
                   + sum(place.leader.intersects_path(each.leader, filled=False)
                         for each in self.names))
        # Only its middle, since in a crowd the line starts within the marks of others.
        passed = sum(place.leader.intersects_bbox(mark.expanded(0.5, 0.5), filled=False)
                     for mark in self.marks)
        return float(place.distance + COST_OF_CROSSING_A_LINE * crossed
                     + COST_OF_LEADING_OVER_A_MARK * passed)

    def take(self, point: Any, size: Any) -> _Place | None:
        best = min(filter(self._is_clear, self._places(point, size)), key=self._cost, default=None)
        self.names += [best] if best else []
        return best


def _write(axes: Any, named: Named, sheet: _Sheet, renderer: Any) -> bool:
    """Whether there was room."""
    x, y, name, colour = named
    text = Text(text=canvas.wrap(name, WIDEST_INCHES), fontsize=8, figure=axes.figure)
    fonts.fit(text)
    if not (spot := sheet.take(axes.transData.transform((x, y)),
                               text.get_window_extent(renderer).size)):
        return False
    leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.8, "linestyle": ":",
              "relpos": spot.anchor, "shrinkA": 0, "shrinkB": 0, "patchA": None}
    axes.annotate(text.get_text(), (x, y), spot.offset, textcoords="offset points", color=colour,
                  fontproperties=text.get_fontproperties(), annotation_clip=False,
                  ha={0: "left", 0.5: "center", 1: "right"}[spot.anchor[0]],
                  va={0: "bottom", 0.5: "center", 1: "top"}[spot.anchor[1]],
                  arrowprops=leader if spot.distance > DISTANCES[0] else None)
    return True


def place(axes: Any, named: list[Named]) -> None:
    """Call this when all else is drawn."""
    figure = axes.figure
    fonts.fit(figure)
    (agg := FigureCanvasAgg(figure)).draw()
    figure.set_layout_engine("none")
    axes.set_autoscale_on(False)
    sheet = _Sheet(axes)
    # Those in a crowd have the least choice, so they choose first.
    named = sorted(named, key=lambda each: -sheet.crowding(axes.transData.transform(each[:2])))
    if left := [each for each in named if not _write(axes, each, sheet, agg.get_renderer())]:
        canvas.key_below(figure, [
            axes.plot(x, y, outline, color=colour, fillstyle="none", markersize=MARK + 3)[0]
            for (x, y, _, colour), outline in zip(left, itertools.cycle(OUTLINES))],
            [name for _, _, name, _ in left])
