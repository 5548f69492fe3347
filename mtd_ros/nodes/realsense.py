"""What realsense2_camera publishes, and how to ask it for that."""

INPUTS = {
    "unaligned": ("raw_depth", "depth/image_rect_raw"),
    "aligned": ("raw_depth", "aligned_depth_to_color/image_raw"),
    "points": ("points", "depth/color/points"),
}
"""For each form of depth, rectify_node's topic and the driver's."""


def driver_parameters(
    form: str, camera_name: str, profile: str, serial_no: str
) -> dict[str, str | bool]:
    parameters: dict[str, str | bool] = {
        "camera_name": camera_name,
        "rgb_camera.color_profile": profile,
        "depth_module.depth_profile": profile,
        "enable_sync": True,
        "enable_infra1": False,
        "enable_infra2": False,
        "enable_gyro": False,
        "enable_accel": False,
        "align_depth.enable": form == "aligned",
        "pointcloud.enable": form == "points",
        # On a Jetson the driver names this filter after its NEON build.
        "pointcloud__neon_.enable": form == "points",
    }
    if serial_no:
        # The underscore is the driver's way to keep the digits from becoming a number.
        parameters["serial_no"] = "_" + serial_no.strip("_'\"")
    return parameters
