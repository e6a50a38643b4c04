"""Where samples come from. Another package adds a source by entry point."""

from decoding.registry import Registry
from devices.sources.base import Source

SOURCES: Registry[type[Source]] = Registry(
    "source",
    "graspline.sources",
    {
        "simulated": "devices.sources.simulated:SimulatedParticipant",
        "simulated-faults": "devices.sources.simulated:PoorlyFittedParticipant",
        "simulated-sleeve": "devices.sources.sleeve:SimulatedSleeve",
        "simulated-nerve": "devices.sources.nerve:NerveParticipant",
        "simulated-pool": "devices.sources.pool:SimulatedPool",
        "simulated-pool-varied": "devices.sources.pool:VariedPool",
        "simulated-pool-reversed": "devices.sources.pool:ReversedPool",
        "simulated-grid": "devices.sources.grid:SimulatedGrid",
        "lsl": "devices.sources.lsl:Lsl",
        "brainflow": "devices.sources.brainflow:BrainFlow",
        "trigno": "devices.sources.trigno:Trigno",
        "quattrocento": "devices.sources.otb:Quattrocento",
        "muovi": "devices.sources.otb:Muovi",
        "sessantaquattro": "devices.sources.otb:Sessantaquattro",
        "serial": "devices.sources.serial_lines:SerialLines",
    },
)
