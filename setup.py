import sys
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "mtd_ros"
MANIFEST = glob("package.xml")
NODES = ["backbone", "seed", "depth", "rectify", "pipeline", "droid", "occupancy"]
EXTRAS = {
    "demo": ["scikit-image>=0.19.3"],
    "bags": ["rosbags>=0.10"],
    "eval": ["h5py", "matplotlib"],
    "distill": ["onnx", "safetensors", "timm>=1.0", "torch>=2.5", "transformers>=4.45"],
}
EXTRAS["ray"] = [*EXTRAS["bags"], "ray>=2.9"]
EXTRAS["video"] = [*EXTRAS["bags"], "av>=12"]
EXTRAS["test"] = [*EXTRAS["demo"], *EXTRAS["video"], *EXTRAS["eval"], "onnx", "pytest"]
# This setuptools is the first that builds a wheel by itself.
EXTRAS["test"] += ["griffe>=2", "pytest-xdist>=3.5", "setuptools>=70.1"]

# setuptools makes the nodes start with the Python that builds them. Without this, a plain
# `colcon build` after install.py would send them back to the system's, which lacks their packages.
ROBOT_PYTHON = Path(__file__).resolve().parent / ".venv/robot/bin/python"
# colcon changes sys.prefix, so that cannot tell whether the user has chosen another environment.
if ROBOT_PYTHON.exists() and not (Path(sys.executable).parents[1] / "pyvenv.cfg").exists():
    sys.executable = str(ROBOT_PYTHON)

setup(
    name=NAME,
    version=next((ElementTree.parse(path).findtext("version") for path in MANIFEST), None),
    description="Dense metric depth from a camera and a few 3D points, for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.jpg", "*.xml", "bundled/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", MANIFEST),
        (f"share/{NAME}/hooks", glob("hooks/*")),  # colcon.pkg names them.
        (f"share/{NAME}/launch", glob("launch/*.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
    ],
    install_requires=[
        "numba>=0.55,<0.69",  # mtd_ros/core/__init__.py says why.
        "numpy>=1.21",
        'onnxruntime>=1.16; platform_machine != "aarch64"',
        # requirements/onnxruntime.txt says why.
        'onnxruntime>=1.16,<1.19; platform_machine == "aarch64" and python_version < "3.11"',
        'onnxruntime>=1.27; platform_machine == "aarch64" and python_version >= "3.11"',
        "opencv-contrib-python-headless>=4.5",
        "pyyaml>=5.4",
        "scipy>=1.8",
        "threadpoolctl>=3.1",
        "tqdm>=4.60",
    ],
    extras_require=EXTRAS,
    entry_points={
        "console_scripts": [
            f"mtd = {NAME}.cli.main:main",
            *(f"{node}_node = {NAME}.nodes.{node}_node:main" for node in NODES),
        ]
    },
    zip_safe=False,
)
