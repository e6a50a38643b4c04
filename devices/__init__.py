"""The gateway: the agent beside the hardware that turns signals into hand movement.

The names in ``__all__`` are the public interface, for packages that add a source or a hand.
"""

from devices.hands.base import Hand, HandState
from devices.sources.base import Block, Source

__all__ = ["Block", "Hand", "HandState", "Source"]
