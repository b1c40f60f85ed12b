"""Rectangles of sensor pixels."""

from typing import NamedTuple

from golden.config import Config


class Roi(NamedTuple):
    """A rectangle in sensor pixels. Both corners belong to it."""

    x0: int
    y0: int
    x1: int
    y1: int

    @classmethod
    def whole(cls, config: Config) -> "Roi":
        return cls(0, 0, config.width - 1, config.height - 1)

    @property
    def width(self) -> int:
        return self.x1 - self.x0 + 1

    @property
    def height(self) -> int:
        return self.y1 - self.y0 + 1

    @property
    def area(self) -> int:
        return self.width * self.height

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index that cuts this rectangle out of a ``[row, column]`` array."""
        return slice(self.y0, self.y1 + 1), slice(self.x0, self.x1 + 1)

    def legal(self, config: Config) -> "Roi":
        """The same rectangle with its corners in order and pulled onto the sensor."""
        x0, x1 = sorted(min(x, config.width - 1) for x in (self.x0, self.x1))
        y0, y1 = sorted(min(y, config.height - 1) for y in (self.y0, self.y1))
        return Roi(x0, y0, x1, y1)
