"""A Jetson's release and power mode."""

import re

from mtd_ros import hardware
from mtd_ros.health.finding import Diagnosis, Grade
from mtd_ros.health.probe import run_command


def check_jetson() -> Diagnosis:
    if not hardware.is_jetson():
        return Diagnosis("Jetson", Grade.NOTE, "not a Jetson, so there is no power mode to check")
    text = hardware.TEGRA_RELEASE.read_text(errors="replace")
    release = re.search(r"R(\d+).*?REVISION: ([\d.]+)", text)
    system = f"L4T {release[1]}.{release[2]}" if release else "unknown L4T"
    answer = run_command("nvpmodel", "-q")
    mode = re.search(r"Power Mode: *(\S+)", answer.text)
    if not (answer.ok and mode):
        remedy = "run 'sudo nvpmodel -q' outside any container; MAXN is the fastest"
        return Diagnosis("Jetson", Grade.NOTE, f"{system}, power mode unknown", remedy)
    detail = f"{system}, power mode {mode[1]}"
    if not mode[1].startswith("MAXN"):
        remedy = "if power and cooling allow: sudo nvpmodel -m 0 (on AGX Orin); sudo jetson_clocks"
        return Diagnosis("Jetson", Grade.WARN, detail, remedy)
    return Diagnosis("Jetson", Grade.OK, detail)
