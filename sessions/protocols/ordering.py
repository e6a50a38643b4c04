"""Orders that follow from a seed alone, on any machine and in any version of Python."""

import hashlib
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


def shuffled(items: Sequence[T], *seed: object) -> list[T]:
    def lot(index: int) -> bytes:
        return hashlib.sha256(":".join(map(str, (*seed, index))).encode()).digest()

    return [items[index] for index in sorted(range(len(items)), key=lot)]


def latin_row(items: Sequence[T], seed: int, slot: int) -> list[T]:
    """A row of a Williams square: each item is in each place, and after each other, equally often.

    That takes as many rows as items, or twice as many for an odd number.
    """
    count, symbols = len(items), shuffled(items, seed)
    zigzag = [(step + 1) // 2 if step % 2 else -step // 2 for step in range(count)]
    row = [symbols[(offset + slot) % count] for offset in zigzag]
    return row[::-1] if count % 2 and slot // count % 2 else row
