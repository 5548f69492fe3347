"""Keeps the modules and names of earlier releases working, for `import` and `python -m`."""

import importlib
import importlib.util
import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    "files.units": "units",
    "nodes.demo": "nodes.client.demo",
    "nodes.first_look": "nodes.startup_check",
    "nodes.graph": "nodes.client.graph",
    "nodes.reference": "config.reference",
    "nodes.settings": "config.nodes",
    "offline": "exports",
    "offline.bag_pictures": "bags.pictures",
    "offline.bags": "bags",
    "offline.bags.ledger": "step.batch_monitor",
    "offline.datasets": "datasets",
    "offline.droid": "droid exports.droid",
    "offline.droid.folder": "exports.droid",
    "offline.evaluation": "evaluation",
    "offline.export_folder": "exports.folder",
    "offline.rgbd": "frame",
    "products": "outputs",
    "products.alignment": "step._released",
    "products.temporal": "temporal.filter",
    "products.units": "units",
    "step.alignment": "step._released",
    "step.judge": "step._released",
    "step.ledger": "step.batch_monitor",
    "step.watch": "step.rig_check",
    "stream": "topics",
    "stream.frame": "topics.outputs",
    "stream.judge": "step._released",
    "stream.pipeline": "topics.pipeline step.step",
    "stream.monitor": "step.monitor",
}
"""Each old module, and the modules that hold its names now. A package takes its modules along."""

RENAMED = {
    "backbones.gpu.records": {"Record": "CacheEntry"},
    "backbones.runtime": {"Job": "ModelJob"},
    "cli.complete_frame": {"Frame": "cli._first_release.FirstFrameFiles"},
    "core.adaptive.sites": {"FIELDS": "core.lanes.WIDTH", "MEASURED": "LEVEL"},
    "core.frame": {"Findings": "FitSummary", "Frame": "Inputs"},
    "core.rectify.constants": {"Constants": "Tuning"},
    "demo": {"Scene": "DemoScene"},
    "demo.scene": {"Scene": "DemoScene"},
    "distill.learner": {"Outcome": "BatchResult"},
    "distill.recipe": {"Recipe": "RunSettings"},
    "distill.samples": {"Sample": "Example"},
    "distill.scenes.solids": {"Site": "Placement", "View": "Viewpoint"},
    "distill.training": {"Summary": "RunSummary"},
    "files.calibration.cameras": {"Section": "CameraSection"},
    "files.seeds": {"Cloud": "CloudFile"},
    "health.accelerators": {
        "TEGRA_RELEASE": "hardware.TEGRA_RELEASE",
        "check_jetson": "health.jetson.check_jetson",
    },
    "health.bench": {"Measurement": "Timings"},
    "health.finding": {"Finding": "Diagnosis", "Level": "Grade"},
    "nodes.startup_check": {"FirstLook": "StartupRigCheck"},
    "outputs.occupancy": {"Grid": "FloorGrid"},
    "rig.evidence": {"Evidence": "PatchFits"},
    "rig.frames": {"Sample": "FramePair"},
    "seeds.triangulation": {"View": "PosedImage"},
    "step.batch_monitor": {"Ledger": "BatchMonitor"},
    "step.rig_check": {"Watch": "RigCheck"},
    "topics.pacing": {"Appetite": "WantedRate", "Pace": "Throttle"},
}
"""For a module of today, each name that it once had, and what serves it, there or elsewhere."""

_PREFIX = "mtd_ros."


def homes(name: str) -> list[str]:
    """The full names of the modules that took an old one's place; none if it has not moved."""
    old = name.removeprefix(_PREFIX) if name.startswith(_PREFIX) else ""
    if old in MOVED:
        return [_PREFIX + new for new in MOVED[old].split()]
    package, _, module = name.rpartition(".")
    return [f"{home}.{module}" for home in homes(package)[:1]] if old else []


class _WithOldNames(SourceFileLoader):
    """Loads a module as usual. Its old names are imported only when a program asks for them."""

    def exec_module(self, module: ModuleType) -> None:
        renamed = RENAMED[self.name.removeprefix(_PREFIX)]

        def look_up(name: str) -> Any:
            if new := renamed.get(name):
                home, _, name = new.rpartition(".")
                return getattr(importlib.import_module(_PREFIX + home) if home else module, name)
            raise AttributeError(f"module '{self.name}' has no attribute '{name}'")

        vars(module)["__getattr__"] = look_up
        super().exec_module(module)
        public = getattr(module, "__all__", [name for name in vars(module) if name[0] != "_"])
        vars(module)["__all__"] = [*public, *renamed]  # For `import *`.


class _OldPaths(Loader):
    """A module that moved whole is the new one itself. Any other looks its names up there."""

    def find_spec(self, name: str, path: Any = None, *_: object) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in RENAMED:
            if (spec := PathFinder.find_spec(name, path)) and spec.origin:
                spec.loader = _WithOldNames(name, spec.origin)
            return spec
        new = homes(name)
        spec = importlib.util.find_spec(new[0]) if new else None
        if spec is None:
            return None
        is_package = spec.submodule_search_locations is not None
        return ModuleSpec(name, self, origin=spec.origin, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        new = [importlib.import_module(home) for home in homes(name)]
        if len(new) == 1 and not hasattr(module, "__path__"):
            sys.modules[name] = new[0]
            return

        def look_up(attribute: str) -> Any:
            for home in new:
                if hasattr(home, attribute):
                    return getattr(home, attribute)
            raise AttributeError(f"module '{name}' has no attribute '{attribute}'")

        public = [each for home in new for each in getattr(home, "__all__", vars(home))]
        vars(module).update(__getattr__=look_up, __all__=[n for n in public if n[0] != "_"])

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        spec: Any = importlib.util.find_spec(homes(name)[0])
        return spec.loader.get_code(spec.name)


def keep_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())
