"""How long work says how far it is. A callback cancels the work by raising."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[float, str], None]


def silent(fraction: float, stage: str) -> None:
    """Report to nobody."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """Map a step's own 0..1 onto its share of the whole."""
    return lambda fraction, stage: progress(start + fraction * (stop - start), stage)


# The step within one network's training, its training loss, and its validation loss.
LossWatcher = Callable[[int, float, float | None], None]
_watcher: ContextVar[LossWatcher | None] = ContextVar("loss watcher", default=None)


@contextmanager
def watching_losses(watcher: LossWatcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report_loss(step: int, training: float, validation: float | None) -> None:
    if watcher := _watcher.get():
        watcher(step, training, validation)
