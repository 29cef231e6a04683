"""The geometry of bars and charts. Lengths are percentages, so that text keeps its size on any screen."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import count
from math import ceil
from typing import NamedTuple

from core.language import write_percent

MOST_LABELS = 12


class Share(NamedTuple):
    width: str
    words: str


class Block(NamedTuple):
    series: int
    value: int
    y: str
    height: str


class Column(NamedTuple):
    x: str
    middle: str
    label: str
    is_minor: bool  # A phone has no room for its label.
    blocks: list[Block]


class Chart(NamedTuple):
    ticks: list[tuple[int, str]]  # From the top: a value, and its y.
    width: str
    columns: list[Column]


def share_of(part: Decimal | int, *, whole: Decimal | int, largest: Decimal | int) -> Share:
    """The largest part's bar is full, so that bars can be compared among a thousand dealers too."""
    if not whole:
        return Share("0%", "")
    return Share(_percent(float(part / largest)), write_percent(round(Decimal(part) * 100 / whole, 1)))


def stacked_columns(labels: Sequence[str], stacks: Sequence[Sequence[int]]) -> Chart:
    """Lay out a column for each label, from its value in each series."""
    highest, slot = max(map(sum, stacks)), 1 / len(stacks)
    step = next(step for power in count() for digit in (1, 2, 5) if (step := digit * 10**power) * 5 >= highest)
    top, every = max(ceil(highest / step), 1) * step, ceil(len(labels) / MOST_LABELS)
    columns = []
    for index, (label, stack) in enumerate(zip(labels, stacks, strict=True)):
        blocks = [
            Block(series, value, _percent(1 - sum(stack[: series + 1]) / top), _percent(value / top))
            for series, value in enumerate(stack)
            if value
        ]
        x, middle = _percent((index + 0.15) * slot), _percent((index + 0.5) * slot)
        columns.append(Column(x, middle, "" if index % every else label, bool(index % (2 * every)), blocks))
    return Chart([(value, _percent(1 - value / top)) for value in range(top, -1, -step)], _percent(0.7 * slot), columns)


def _percent(fraction: float) -> str:
    return f"{fraction:.2%}"
