"""The page's charts, as inline SVG. Leather lays them out, and page.css gives them their colours and type."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import leather
from markupsafe import Markup

from ...contract.text import counted
from .scale import Bin
from .trend import TrendDay
from .wording import duration, number

_SIZE = (560, 280)
_MOST_Y_STEPS = 5
_MOST_DAY_LABELS = 4
# On the log scale, left of 1 ns: the column of the misses that reached the network first.
_FIRST_BAR = (-1.15, -0.75)
_LEATHER_STYLING = ("fill", "stroke", "stroke-width", "font-family", "font-size")

_Project = Callable[[float], float]
_Draw = Callable[[Element, _Project, _Project], None]


class _Scale(leather.Scale):  # type: ignore[misc]
    """A linear scale that ends where it is told to. Leather's own widens to ticks of its choosing."""

    def __init__(self, low: float, high: float, labels: dict[float, str]) -> None:
        self.low, self.high, self.labels = low, high, labels

    def contains(self, value: float) -> bool:
        return self.low <= value <= self.high

    def project(self, value: float, range_min: float, range_max: float) -> float:
        return round(range_min + (range_max - range_min) * (value - self.low) / (self.high - self.low), 1)

    def ticks(self) -> list[float]:
        return list(self.labels)

    def format_tick(self, value: float, index: int, count: int) -> str:
        return self.labels[value]


class _Shape(leather.Shape):  # type: ignore[misc]
    """Leather has no areas and no stacked columns, and takes new shapes this way."""

    def __init__(self, draw: _Draw) -> None:
        self._draw = draw

    def validate_series(self, series: object) -> None:
        pass

    def to_svg(self, width: float, height: float, x_scale: _Scale, y_scale: _Scale, *_: object) -> Element:
        group = Element("g")
        self._draw(group, lambda x: x_scale.project(x, 0, width), lambda y: y_scale.project(y, height, 0))
        return group


def speed_curve(curve: Mapping[int, int], headline_ns: int) -> Markup:
    """The races won against how much faster, with the headline's point marked."""
    # It starts before the first gain, but not with whole powers of ten that are empty.
    scale = _log_time_scale(max(curve), min(ns for ns in curve if curve[ns] or ns == headline_ns) // 2)
    values = {faster_ns: races for faster_ns, races in curve.items() if faster_ns >= 10**scale.low}

    def draw(group: Element, x: _Project, y: _Project) -> None:
        points = " ".join(f"{x(math.log10(step_ns))},{y(value)}" for step_ns, value in values.items())
        _add(group, "polygon", "area", points=f"{x(scale.low)},{y(0)} {points} {x(scale.high)},{y(0)}")
        _add(group, "polyline", "curve", points=points)
        if headline_ns in values:
            across, up = x(math.log10(headline_ns)), y(values[headline_ns])
            _add(group, "line", "guide", x1=across, x2=across, y1=up, y2=y(0))
            _add(group, "circle", "point", cx=across, cy=up, r=4.5)
            anchor = "end" if across > x(scale.high) / 2 else "start"
            label = _add(
                group, "text", f"callout {anchor}", x=across + (-9 if anchor == "end" else 9), y=up - 7
            )
            label.text = f"{number(values[headline_ns])} at {duration(headline_ns)}"

    return _chart("The speed curve", draw, scale, _count_scale(max(values.values())))


def delay_histogram(name: str, noun: str, bins: Sequence[Bin], network_first: int) -> Markup:
    def draw(group: Element, x: _Project, y: _Project) -> None:
        hint = f"Reached the network first: {counted(network_first, noun)}"
        _column(group, "first", hint, x(_FIRST_BAR[0]), x(_FIRST_BAR[1]), y(0), y(network_first))
        for each in bins:
            hint = (
                f"From {duration(each.low_ns)} to under {duration(each.high_ns)}: {counted(each.count, noun)}"
            )
            left, right = x(math.log10(max(each.low_ns, 1))), x(math.log10(each.high_ns))
            _column(group, "missed", hint, left + 0.5, right - 0.5, y(0), y(each.count))

    behind = _log_time_scale(bins[-1].high_ns)
    scale = _Scale(_FIRST_BAR[0] - 0.1, behind.high, {sum(_FIRST_BAR) / 2: "First", **behind.labels})
    tallest = max(network_first, *(each.count for each in bins))
    return _chart(name, draw, scale, _count_scale(tallest))


def outcomes_by_day(days: Sequence[TrendDay], split_at: date | None) -> Markup:
    def draw(group: Element, x: _Project, y: _Project) -> None:
        for index, day in enumerate(days):
            below = 0
            for outcome in ("won", "shared", "filled_elsewhere", "missed"):
                races = getattr(day.tally, outcome)
                hint = f"{day.trade_date}: {number(races)} {outcome.replace('_', ' ')}"
                _column(group, outcome, hint, x(index - 0.35), x(index + 0.35), y(below), y(below + races))
                below += races

    return _day_chart(
        "Races by day", days, split_at, draw, _count_scale(max(day.tally.races for day in days))
    )


def times_by_day(name: str, days: Sequence[TrendDay], split_at: date | None, *figures: str) -> Markup:
    """A line for each of these fields of `Tally`. It is broken where a day has no such figure."""
    lines = {figure: [getattr(day.tally, figure) for day in days] for figure in figures}

    def draw(group: Element, x: _Project, y: _Project) -> None:
        for figure, times_ns in lines.items():
            line = _add(group, "g", figure)
            for is_known, run in groupby(enumerate(times_ns), lambda each: each[1] is not None):
                if is_known:
                    _add(line, "polyline", "curve", points=" ".join(f"{x(at)},{y(ns)}" for at, ns in run))
            for index, time_ns in enumerate(times_ns):
                if time_ns is not None:
                    point = _add(
                        line, "circle", "point", cx=x(index), cy=y(time_ns), r=4.5 if len(days) < 40 else 2
                    )
                    SubElement(point, "title").text = f"{days[index].trade_date}: {duration(time_ns)}"

    known_ns = [time_ns for times_ns in lines.values() for time_ns in times_ns if time_ns is not None]
    scale = _count_scale(max([1, *known_ns]), duration)
    scale.low = min([0, *known_ns])  # a response can reach the network before the order reaches the engine
    return _day_chart(name, days, split_at, draw, scale)


def _day_chart(
    name: str, days: Sequence[TrendDay], split_at: date | None, draw: _Draw, y_scale: _Scale
) -> Markup:
    """Shades each day that lacks something, and marks the split."""

    def draw_all(group: Element, x: _Project, y: _Project) -> None:
        foot, top = y(y_scale.low), y(y_scale.high)
        for index, day in enumerate(days):
            if day.lacks:
                hint = f"{day.trade_date} lacks {day.lacks}"
                _column(group, "lacking", hint, x(index - 0.5), x(index + 0.5), foot, top)
        draw(group, x, y)
        if split_at:
            across = x(sum(day.trade_date < split_at for day in days) - 0.5)
            _add(group, "line", "guide", x1=across, x2=across, y1=top, y2=foot)

    return _chart(name, draw_all, _day_scale(days), y_scale)


def _log_time_scale(end_ns: int, start_ns: int = 1) -> _Scale:
    """From the power of ten at or below `start_ns`."""
    powers = range(len(str(start_ns)) - 1, len(str(end_ns)))
    labelled = powers[:: 1 if len(powers) <= 6 else 2]
    return _Scale(powers[0], math.log10(max(end_ns, 2)), {power: duration(10**power) for power in labelled})


def _count_scale(tallest: int, label: Callable[[int], str] | None = None) -> _Scale:
    """From zero, in whole round steps."""
    steps = (digit * 10**power for power in range(len(str(tallest))) for digit in (1, 2, 5))
    step = next(step for step in steps if step * _MOST_Y_STEPS >= tallest)
    top = max(step, math.ceil(tallest / step) * step)
    return _Scale(0, top, {tick: (label or _compact)(tick) for tick in range(0, top + 1, step)})


def _day_scale(days: Sequence[TrendDay]) -> _Scale:
    """The first label of each year has that year."""
    labels, year = dict[float, str](), None
    for index in range(0, len(days), math.ceil(len(days) / _MOST_DAY_LABELS)):
        day = days[index].trade_date
        labels[index], year = f"{day:%b} {day.day}{f', {day.year}' * (day.year != year)}", day.year
    return _Scale(-0.5, len(days) - 0.5, labels)


def _compact(value: int) -> str:
    if value >= 10**6:
        return f"{value / 10**6:g}M"
    return f"{value / 1000:g}k" if value >= 1000 else str(value)


def _column(group: Element, kind: str, hint: str, left: float, right: float, foot: float, top: float) -> None:
    if foot > top:
        width, height = round(right - left, 1), round(foot - top, 1)
        SubElement(_add(group, "rect", kind, x=left, y=top, width=width, height=height), "title").text = hint


def _add(group: Element, tag: str, css_class: str, **attributes: Any) -> Element:
    return SubElement(
        group, tag, {"class": css_class} | {key: str(value) for key, value in attributes.items()}
    )


def _chart(name: str, draw: _Draw, x_scale: _Scale, y_scale: _Scale) -> Markup:
    chart = leather.Chart()
    chart.set_x_scale(x_scale)
    chart.set_y_scale(y_scale)
    chart.add_series(leather.Series([(x_scale.low, y_scale.low), (x_scale.high, y_scale.high)]), _Shape(draw))
    svg = Element("svg", {"viewBox": "0 0 {} {}".format(*_SIZE), "role": "img", "aria-label": name})
    _background, plot = chart.to_svg_group(*_SIZE)
    svg.append(plot)
    for element in svg.iter():
        for attribute in _LEATHER_STYLING:
            element.attrib.pop(attribute, None)
    return Markup(tostring(svg, encoding="unicode"))  # ElementTree has escaped it
