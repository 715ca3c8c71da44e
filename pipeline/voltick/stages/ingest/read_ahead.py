"""Drawing an iterator's items in another thread, so that one large file can use two cores."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def read_ahead(items: Iterator[Item], depth: int) -> Iterator[Iterator[Item]]:
    """The same items, none of which may be None, with up to ``depth`` more being made ready."""
    thread = ThreadPoolExecutor(1, "read_ahead")

    def in_order() -> Iterator[Item]:
        coming = deque(thread.submit(next, items, None) for _ in range(depth))
        while (item := coming.popleft().result()) is not None:
            coming.append(thread.submit(next, items, None))
            yield item

    try:
        yield in_order()
    finally:
        thread.shutdown(cancel_futures=True)
