"""Settings of the network that gives the relative-depth prior."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting

_IMAGE_EDGES = ("top", "right", "bottom", "left")
"""Each comes to the top after as many counterclockwise quarter turns as its index."""


@dataclass(frozen=True)
class ModelSettings(Settings):
    model: str = setting(
        "auto",
        "A name from 'mtd model list', an ONNX file, auto for the best one installed, or none.",
        live=False,
    )
    runtime: str = setting(
        "auto",
        "What runs the network. auto takes the best that works; any other never falls back.",
        choices=("auto", "tensorrt", "onnx-tensorrt", "cuda", "cpu"),
        live=False,
    )
    precision: str = setting(
        "fp16",
        "Arithmetic of TensorRT engines. One that fails its check in fp16 is rebuilt in fp32.",
        choices=("fp16", "fp32"),
        live=False,
    )
    model_threads: int = setting(
        0, "CPU threads of the network; 0 chooses from the core count.", low=0, high=256, live=False
    )
    model_width: int = setting(
        0, "The network's input width; 0 follows the model's spec.", low=0, high=4096, live=False
    )
    model_height: int = setting(
        0, "The network's input height; 0 follows the model's spec.", low=0, high=4096, live=False
    )
    camera_rate: float = setting(
        30.0,
        "The frames a second that the network must keep up with. On a GPU, Depth Anything V2 Small "
        "takes the largest input that does.",
        low=0.1,
        high=1000.0,
        live=False,
    )
    model_normalization: str = setting(
        "auto",
        "The network's input range: unit is 0 to 1, byte 0 to 255, symmetric -1 to 1. "
        "auto follows the model's spec.",
        choices=("auto", "unit", "byte", "symmetric", "imagenet"),
        live=False,
    )
    model_output: str = setting(
        "auto",
        "What the network returns; auto follows the model's spec.",
        choices=("auto", "inverse_depth", "depth"),
        live=False,
    )
    image_up: str = setting(
        "auto",
        "The edge of the image that is up in the world: bottom for a camera that hangs upside "
        "down. auto takes it from tf or the extrinsics. Outputs always lie on the image as it is.",
        choices=("auto", *_IMAGE_EDGES),
    )
