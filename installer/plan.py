"""The steps that this system needs. Each is harmless if it has been done before."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from installer import system as machine
from installer.system import System

Command = Sequence[str]


@dataclass(frozen=True)
class Gpu:
    wheels: tuple[str, ...] = ()
    tensorrt_wheel: str = ""
    """For a system that has no TensorRT. A Jetson gets its own from apt."""
    onnxruntime_source: tuple[str, ...] = ()
    """pip's arguments for an onnxruntime-gpu that uses the system's CUDA."""


# onnx puts the resizing into the graph, and rewrites that in fp16 for TensorRT 11.
GPUS = {
    "jetpack6.0": Gpu(("cuda-python==12.2.*", "onnx")),
    "jetpack6": Gpu(
        ("cuda-python==12.6.*", "onnx"),
        onnxruntime_source=(
            "--index-url=https://pypi.jetson-ai-lab.io/jp6/cu126",
            "onnxruntime-gpu",
        ),
    ),
    "jetpack7": Gpu(
        ("cuda-bindings==13.2.*", "onnx"), onnxruntime_source=("onnxruntime-gpu>=1.29",)
    ),
    "cuda12": Gpu(("cuda-bindings==12.*", "onnx"), "tensorrt-cu12<12"),
    "cuda13": Gpu(("cuda-bindings==13.*", "onnx"), "tensorrt-cu13<12"),
    "none": Gpu(),
}
SKIPPABLE = ("apt", "dla", "realsense", "model", "kernels", "engine", "doctor")

_APT_BY_MODULE = {
    "ensurepip": "python3-venv",
    "colcon_ros": "python3-colcon-common-extensions",
    "cv2": "python3-opencv",
}
_HAS_CUDA_PROVIDER = (
    "import onnxruntime as o; assert 'CUDAExecutionProvider' in o.get_available_providers()"
)


@dataclass(frozen=True)
class Step:
    name: str
    title: str
    commands: Sequence[Command]
    without: str = ""
    """What a failure costs. Empty if nothing can go on without this step."""
    unless: Command = ()
    """The step is not needed if this succeeds."""
    otherwise: Sequence["Step"] = ()
    """What to try after a failure."""


@dataclass(frozen=True)
class Plan:
    system: System
    source: Path
    workspace: Path
    sizes: Sequence[str]
    onnxruntime_gpu: bool = False
    """Install it whether or not TensorRT needs the help."""

    @property
    def venv(self) -> Path:
        """setup.py looks here too."""
        return self.source / ".venv/robot"

    def steps(self, skipped: Sequence[str] = ()) -> list[Step]:
        apt = [step for step in self._apt_steps() if not {"apt", step.name} & set(skipped)]
        if apt:
            update = [[*_as_root(), "apt-get", "update"]]
            apt.insert(0, Step("apt", "Refresh apt's lists", update, "apt uses its old lists"))
        rest = (*self._python_steps(), self._build_step(), *self._preparing_steps())
        return [*apt, *(step for step in rest if step.name not in skipped)]

    def _apt_steps(self) -> Iterator[Step]:
        system = self.system
        missing = [name for module, name in _APT_BY_MODULE.items() if not system.has_module(module)]
        missing += [self._ros_apt_name(name) for name in self._missing_ros_packages()]
        if missing:
            yield Step("apt", "Add the missing system packages", [_apt_install(*missing)])
        if system.gpu.startswith("jetpack") and not system.has_module("tensorrt"):
            commands = [_apt_install("python3-libnvinfer")]
            yield Step("apt", "Add JetPack's TensorRT", commands, "there is no TensorRT")
        core = system.gpu == "jetpack6" and system.apt_version("nvidia-l4t-core")
        if core and not machine.DLA_COMPILER.exists():
            # Any other version than the board's own would upgrade the board's drivers with it.
            commands = [_apt_install(f"nvidia-l4t-dla-compiler={core}")]
            yield Step("dla", "Add a library that TensorRT links", commands, "TensorRT cannot load")
        if not self._has_realsense_driver():
            commands = [_apt_install(self._ros_apt_name("realsense2_camera"))]
            yield Step("realsense", "Add the RealSense driver", commands, "no D455 launch works")

    def _missing_ros_packages(self) -> list[str]:
        manifest = ElementTree.parse(self.source / "package.xml")
        names = (element.text or "" for element in manifest.findall("exec_depend"))
        ros_names = (name for name in names if not name.startswith("python3-"))
        return [name for name in ros_names if not self.system.has_ros_package(name)]

    def _has_realsense_driver(self) -> bool:
        name = "realsense2_camera"
        own = (f"src/{'*/' * depth}{name}/package.xml" for depth in range(3))
        return self.system.has_ros_package(name) or any(any(self.workspace.glob(p)) for p in own)

    def _ros_apt_name(self, package: str) -> str:
        return f"ros-{self.system.distribution}-{package.replace('_', '-')}"

    def _python_steps(self) -> Iterator[Step]:
        create = [self.system.python, "-m", "venv", "--system-site-packages", str(self.venv)]
        usable = self._python("-c", "import pip, sys; assert sys.prefix in pip.__file__")
        yield Step("venv", "Make a virtual environment", [create], unless=usable)
        install = self._pip_install("-r", self._requirements("robot"))
        yield Step("wheels", "Install Python packages into it", [install])
        yield self._cpu_onnxruntime_step()
        gpu = GPUS[self.system.gpu]
        commands = [self._pip_install(*gpu.wheels)] if gpu.wheels else []
        if gpu.tensorrt_wheel and not self.system.has_module("tensorrt"):
            commands.append(self._pip("install", *self._constraints, gpu.tensorrt_wheel))
        if commands:
            yield Step("cuda", "Install the GPU's bindings", commands, "the GPU stays unused")
        if self.onnxruntime_gpu:
            yield from self._gpu_onnxruntime_steps()

    def _cpu_onnxruntime_step(self) -> Step:
        # The two builds own the same files, so only one may be there.
        commands = [
            self._pip("uninstall", "--quiet", "--quiet", "--yes", "onnxruntime-gpu"),
            self._pip_install("-r", self._requirements("onnxruntime")),
        ]
        has_gpu_build = self._python("-c", _HAS_CUDA_PROVIDER)
        return Step("onnxruntime", "Install ONNX Runtime", commands, unless=has_gpu_build)

    def _gpu_onnxruntime_steps(self) -> Iterator[Step]:
        if source := GPUS[self.system.gpu].onnxruntime_source:
            wheels, trial = str(self.venv / "wheels"), self._python("-c", _HAS_CUDA_PROVIDER)
            # The download goes first, so that a bad network leaves the working build in place.
            commands = [
                self._pip("download", "--no-deps", "--only-binary=:all:", "-d", wheels, *source),
                self._pip("uninstall", "--yes", "onnxruntime"),
                self._pip_install("--find-links", wheels, "onnxruntime-gpu"),
                trial,
            ]
            title, cost = "Change to onnxruntime-gpu", "only TensorRT reaches the GPU"
            yield Step("onnxruntime", title, commands, cost, trial, [self._cpu_onnxruntime_step()])

    def _build_step(self) -> Step:
        command = self._python("-m", "colcon", "build", "--paths", str(self.source))
        command += ["--packages-select", "mtd_ros"]
        # colcon refuses to mix layouts, and would silently undo a developer's links.
        layout = self.workspace / "install/.colcon_install_layout"
        if layout.is_file() and layout.read_text().strip() == "merged":
            command.append("--merge-install")
        if (self.workspace / "build/mtd_ros/setup.py").is_symlink():
            command.append("--symlink-install")
        return Step("build", "Build the package", [command])

    def _preparing_steps(self) -> Iterator[Step]:
        cost = "a bundled model serves until 'mtd model fetch' succeeds"
        yield Step("model", "Fetch Depth Anything V2 Small", [self._mtd("model", "fetch")], cost)
        cost = "the nodes compile them as they start"
        yield Step("kernels", "Compile the kernels", [self._mtd("compile")], cost)
        if self.system.gpu != "none":
            sizes = (f"--size={size}" for size in self.sizes)
            build = [self._mtd("model", "build", "--no-retry", *sizes)]
            cost = "the best model is not on the GPU; see docs/install.md#the-gpu"
            others = list(self._gpu_onnxruntime_steps())
            if others:
                others.append(Step("engine", "Try ONNX Runtime's routes to the GPU", build, cost))
            yield Step("engine", "Build and check the engine", build, cost, otherwise=others)
        yield Step("doctor", "Ask the doctor", [self._mtd("doctor", f"--size={self.sizes[0]}")])

    def _requirements(self, name: str) -> str:
        return str(self.source / f"requirements/{name}.txt")

    @property
    def _constraints(self) -> list[str]:
        return ["-c", self._requirements("robot")]

    def _python(self, *arguments: str) -> list[str]:
        return [str(self.venv / "bin/python"), *arguments]

    def _pip(self, *arguments: str) -> list[str]:
        # -I hides ~/.local and ROS, so that pip does not count on packages that may change there.
        options = ("--require-virtualenv", "--disable-pip-version-check")
        return self._python("-I", "-m", "pip", *options, *arguments)

    def _pip_install(self, *arguments: str) -> list[str]:
        return self._pip("install", "--only-binary=:all:", *self._constraints, *arguments)

    def _mtd(self, *arguments: str) -> list[str]:
        """The installed command, and not the source's: kernels are cached beside their files."""
        script = 'source install/setup.bash && exec mtd "$@"'
        return ["bash", "-c", script, "-", *arguments]


def _as_root() -> list[str]:
    return [] if os.geteuid() == 0 else ["sudo"]


def _apt_install(*packages: str) -> list[str]:
    # --no-remove stops apt where it would take away JetPack's OpenCV or TensorRT.
    options = ("--yes", "--no-remove", "--no-upgrade", "--no-install-recommends")
    return [*_as_root(), "apt-get", "install", *options, *packages]
