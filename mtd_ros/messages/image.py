"""Camera images, in any encoding, to and from arrays."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.messages.common import Header, Maker, Message, as_bytes, header_message, make_rclpy
from mtd_ros.messages.pixels import read_pixels
from mtd_ros.units import to_uint8

_FROM_YUV = {
    "yuv422": cv2.COLOR_YUV2RGB_UYVY,
    "uyvy": cv2.COLOR_YUV2RGB_UYVY,
    "yuv422_yuy2": cv2.COLOR_YUV2RGB_YUY2,
    "yuyv": cv2.COLOR_YUV2RGB_YUY2,
    "nv12": cv2.COLOR_YUV2RGB_NV12,
    "nv21": cv2.COLOR_YUV2RGB_NV21,
}
_FROM_COLOUR = {
    "rgb": None,
    "bgr": cv2.COLOR_BGR2RGB,
    "rgba": cv2.COLOR_RGBA2RGB,
    "bgra": cv2.COLOR_BGRA2RGB,
    "mono": cv2.COLOR_GRAY2RGB,
    # OpenCV names a mosaic by its second row and column, and ROS by its first.
    "bayer_rggb": cv2.COLOR_BayerBG2RGB,
    "bayer_bggr": cv2.COLOR_BayerRG2RGB,
    "bayer_gbrg": cv2.COLOR_BayerGR2RGB,
    "bayer_grbg": cv2.COLOR_BayerGB2RGB,
}
_OPENCV_ORDER = {"8uc1": "mono", "8uc3": "bgr", "8uc4": "bgra"}
_BT601 = np.array(
    [[1.164, 0, 1.596, -222.9], [1.164, -0.392, -0.813, 135.6], [1.164, 2.017, 0, -276.8]]
)
_ENCODINGS: dict[tuple[type, tuple[int, ...]], str] = {
    (np.uint8, (3,)): "rgb8",
    (np.uint8, ()): "mono8",
    (np.uint16, ()): "16UC1",
    (np.float32, ()): "32FC1",
}


def read_image(message: Message) -> Array:
    """An Image or CompressedImage as HxWx3 uint8 RGB, which may share the message's memory."""
    pixels, encoding = read_pixels(message)
    try:
        return _to_rgb(pixels, encoding)
    except cv2.error as error:
        size = "x".join(map(str, pixels.shape[1::-1]))
        raise InputError(f"a {size} image is not valid {encoding}; check the driver") from error


def image_message(pixels: Array, header: Header, make: Maker = make_rclpy) -> Message:
    """An Image: rgb8 from HxWx3 uint8; mono8, 16UC1 or 32FC1 from HxW uint8, uint16 or float32."""
    encoding = _ENCODINGS.get((pixels.dtype.type, pixels.shape[2:]))
    if encoding is None or pixels.ndim < 2:
        raise InputError(
            f"no encoding holds {pixels.shape} {pixels.dtype}; "
            "give HxWx3 uint8, or HxW uint8, uint16 or float32"
        )
    return make(
        "sensor_msgs/msg/Image",
        header=header_message(header, make),
        height=pixels.shape[0],
        width=pixels.shape[1],
        encoding=encoding,
        is_bigendian=int(pixels.dtype.str[0] == ">"),
        step=pixels[0].nbytes,
        data=as_bytes(pixels),
    )


def _to_rgb(pixels: Array, encoding: str) -> Array:
    if encoding in _FROM_YUV:
        if pixels.shape[1] % 2:
            raise InputError(f"a {encoding} image has an odd width; check the driver")
        return cv2.cvtColor(pixels, _FROM_YUV[encoding])
    if encoding == "nv24":
        luma = pixels[: len(pixels) // 3]
        chroma = pixels[len(luma) :].reshape(*luma.shape, 2)
        return cv2.transform(np.dstack([luma, chroma]), _BT601)
    family = _OPENCV_ORDER.get(encoding, encoding.removesuffix("8").removesuffix("16"))
    if family not in _FROM_COLOUR:
        raise InputError(
            f"the image is {encoding.upper()}, which is not a picture; give the camera's topic"
        )
    if pixels.dtype == np.uint16:
        pixels = to_uint8(pixels)
    conversion = _FROM_COLOUR[family]
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)
