"""Two pieces of array work at once. NumPy and SciPy let go of Python's lock while they compute."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

First = TypeVar("First")
Second = TypeVar("Second")
_AHEAD = 3  # results that may wait to be taken; more would only fill the memory


def together(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Both results. Neither may change what the other reads. If both fail, the first one's error is raised."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(copy_context().run, second)
        return first(), other.result()


def in_pairs(work: Callable[[First], Second], items: Iterable[First]) -> Iterator[Second]:
    """As `map`, with two items at work at a time."""
    with ThreadPoolExecutor(2) as pool:
        pending: deque[Future[Second]] = deque()
        for item in items:
            pending.append(pool.submit(copy_context().run, work, item))
            if len(pending) > _AHEAD:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
