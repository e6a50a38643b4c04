"""Signals in, movement out.

    import decoding

    train = decoding.read("train.mat", signals="emg", targets="glove", rate_hz=100)
    model = decoding.fit(train)
    decoding.evaluate(model, model.read("test.mat"))

The names in ``__all__`` are the public interface. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from decoding.version import __version__

if TYPE_CHECKING:
    from decoding.decoders.base import Decoder, Learned
    from decoding.errors import InputError
    from decoding.grid import Grid
    from decoding.metrics import Scores, evaluate
    from decoding.model import Model
    from decoding.model_file import load_model
    from decoding.motor_units.decomposition import Decomposition, MotorUnit, decompose
    from decoding.readers import read
    from decoding.recording import Marker, Recording
    from decoding.shaping import DofShaping, Shaper
    from decoding.stream import Estimates
    from decoding.training.frames import Frames
    from decoding.training.pipeline import fit
    from decoding.training.validation import cross_validate

__all__ = [
    "Decoder",
    "Decomposition",
    "DofShaping",
    "Estimates",
    "Frames",
    "Grid",
    "InputError",
    "Learned",
    "Marker",
    "Model",
    "MotorUnit",
    "Recording",
    "Scores",
    "Shaper",
    "__version__",
    "cross_validate",
    "decompose",
    "evaluate",
    "fit",
    "load_model",
    "read",
]

_HOMES = {
    "decoders.base": ("Decoder", "Learned"),
    "errors": ("InputError",),
    "grid": ("Grid",),
    "metrics": ("Scores", "evaluate"),
    "model": ("Model",),
    "model_file": ("load_model",),
    "motor_units.decomposition": ("Decomposition", "MotorUnit", "decompose"),
    "readers": ("read",),
    "recording": ("Marker", "Recording"),
    "shaping": ("DofShaping", "Shaper"),
    "stream": ("Estimates",),
    "training.frames": ("Frames",),
    "training.pipeline": ("fit",),
    "training.validation": ("cross_validate",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"decoding.{module}"), name)
    raise AttributeError(f"module 'decoding' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
