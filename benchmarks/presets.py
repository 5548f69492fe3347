"""Every preset's accuracy and time under the scorer, whose own command knows only two.

python benchmarks/presets.py ../shared/bench accuracy|speed [PRESET ...]
"""

import argparse
import importlib
import sys
from pathlib import Path

from mtd_ros import Completer, Config
from mtd_ros.config import PRESETS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scorer", type=Path, help="the folder that holds score.py and tracks.py")
    parser.add_argument("what", choices=("accuracy", "speed"))
    parser.add_argument("presets", nargs="*", default=list(PRESETS))
    args = parser.parse_args()
    sys.path.insert(0, str(args.scorer))
    score = importlib.import_module("score")
    frames = score.SHARED / "data" / "frames"
    for preset in args.presets:
        print(f"\n{preset}")
        completer = Completer(Config.preset(preset))
        if args.what == "accuracy":
            figures = score.accuracy(completer, frames, list(score.TRACKS))
        else:
            figures = score.speed(completer, frames)
        print(", ".join(f"{name} {value:.2f}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
