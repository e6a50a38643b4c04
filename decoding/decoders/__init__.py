"""The decoders by name. Pages and the command line are built from this registry."""

from typing import TYPE_CHECKING

from decoding.registry import Registry

if TYPE_CHECKING:
    from decoding.decoders.base import Decoder

DEFAULT_DECODER = "auto"
DECODERS: "Registry[type[Decoder]]" = Registry(
    "decoder",
    "graspline.decoders",
    {
        "auto": "decoding.decoders.auto:Auto",
        "mkf": "decoding.decoders.mkf:ModifiedKalmanFilter",
        "mlp": "decoding.decoders.networks.mlp:Mlp",
        "cnn": "decoding.decoders.networks.cnn:Cnn",
        "lstm": "decoding.decoders.networks.lstm:Lstm",
        "two-step": "decoding.decoders.two_step:TwoStep",
        "linear": "decoding.decoders.linear:Linear",
        "svm": "decoding.decoders.svm:Svm",
        "forest": "decoding.decoders.forest:Forest",
        "lda": "decoding.decoders.lda:Lda",
        "neural-drive": "decoding.decoders.drive.neural_drive:NeuralDrive",
        "amplitude": "decoding.decoders.drive.neural_drive:Amplitude",
        "adaptive": "decoding.decoders.drive.adaptive:Adaptive",
    },
)
