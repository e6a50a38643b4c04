"""The decoders by name. Pages and the command line are built from this registry."""

from typing import TYPE_CHECKING

from decoding.registry import Registry

if TYPE_CHECKING:
    from decoding.decoders.base import Decoder

DEFAULT_DECODER = "mkf"
DECODERS: "Registry[type[Decoder]]" = Registry(
    "decoder", "graspline.decoders", {"mkf": "decoding.decoders.mkf:ModifiedKalmanFilter"}
)
