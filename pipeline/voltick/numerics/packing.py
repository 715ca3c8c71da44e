"""Grouping items, in their order, up to a size."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def packed(
    items: Iterable[Item], size_of: Callable[[Item], int], most_size: int, most_items: int
) -> Iterator[tuple[Item, ...]]:
    """An item that is too large by itself forms a group."""
    group: list[Item] = []
    size = 0
    for item in items:
        if group and (size + size_of(item) > most_size or len(group) == most_items):
            yield tuple(group)
            group, size = [], 0
        group.append(item)
        size += size_of(item)
    if group:
        yield tuple(group)
