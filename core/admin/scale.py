"""The axis of a bar chart that the server draws."""

from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, floor

from core.money import ZERO

_STEPS = 5  # Roughly.


@dataclass(frozen=True)
class Scale:
    """A bar chart's axis. It runs from `low` to `high` steps, with zero between them."""

    step: Decimal
    low: int
    high: int

    @classmethod
    def fitting(cls, values: Collection[Decimal]) -> "Scale":
        """Choose round steps: values up to 8,180 get five of 2,000."""
        least, most = min([ZERO, *values]), max([ZERO, *values])
        rough = (most - least) / _STEPS or Decimal(1)
        step = next(step for digit in (1, 2, 5, 10) if (step := Decimal(digit).scaleb(rough.adjusted())) >= rough)
        low, high = floor(least / step), ceil(most / step)
        return cls(step, low, high if high > low else 1)

    @property
    def ticks(self) -> list[str]:
        """The axis's labels, from the top."""
        return [f"{(self.step * n).normalize():,f}" for n in range(self.high, self.low - 1, -1)]

    def place(self, value: Decimal, *, base: Decimal = ZERO) -> str:
        """Return the CSS of a bar of this value that starts at zero or, in a stack, at `base`."""
        percent = 100 / (self.step * (self.high - self.low))
        bottom = base + min(value, ZERO) - self.step * self.low
        return f"bottom: {bottom * percent:.2f}%; height: {abs(value) * percent:.2f}%"
