"""Keeps a bounded, evenly spaced subset of a sequence of unknown length."""

from typing import Generic, TypeVar

T = TypeVar("T")


class Thinned(Generic[T]):
    """When ``items`` reaches ``most`` entries, an even number, every second entry is dropped."""

    def __init__(self, most: int) -> None:
        self.items: list[T] = []
        self._most, self._stride, self._offered = most, 1, 0

    def wants_next(self) -> bool:
        """Call once for each item of the run, and append the item if this says so."""
        index, self._offered = self._offered, self._offered + 1
        if len(self.items) == self._most and index % self._stride == 0:
            self.items, self._stride = self.items[::2], 2 * self._stride
        return index % self._stride == 0
