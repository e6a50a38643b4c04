"""What the loop moves. Another package adds a hand by entry point."""

from decoding.registry import Registry
from devices.hands.base import Hand

HANDS: Registry[type[Hand]] = Registry(
    "hand",
    "graspline.hands",
    {
        "virtual": "devices.hands.virtual:VirtualHand",
        "mujoco": "devices.hands.physics:MujocoHand",
        "ability": "devices.hands.ability:AbilityHand",
        "can": "devices.hands.can_bus:CanHand",
        "udp": "devices.hands.outlets:UdpOutlet",
        "lsl": "devices.hands.outlets:LslOutlet",
    },
)
