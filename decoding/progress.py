"""How long work says how far it is. A callback cancels the work by raising."""

from collections.abc import Callable

Progress = Callable[[float, str], None]


def silent(fraction: float, stage: str) -> None:
    """Report to nobody."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """Map a step's own 0..1 onto its share of the whole."""
    return lambda fraction, stage: progress(start + fraction * (stop - start), stage)
