"""Times a network on the CPU: its pre-processing, and its frames beside a busy back end.

python benchmarks/backbones.py MODEL
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np

from mtd_ros import Completer, Config
from mtd_ros.backbones import load_backbone
from mtd_ros.backbones.picture import sample_picture
from mtd_ros.backbones.tensors import preprocess

SECONDS = 3.0


def median_ms(work: Callable[[], object], seconds: float = SECONDS) -> float:
    times = []
    end = time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        work()
        times.append(time.perf_counter() - start)
    return 1e3 * float(np.median(times))


def time_preprocessing(model: str, shape: tuple[int, int]) -> None:
    image, spec = sample_picture(shape), load_backbone(Config(model=model, runtime="cpu")).spec

    def plain() -> object:
        small = cv2.resize(image, spec.input_shape(shape)[::-1], interpolation=cv2.INTER_AREA)
        scaled = (small.astype(np.float32) - np.zeros(3, np.float32)) / np.ones(3, np.float32)
        return np.ascontiguousarray(scaled.transpose(2, 0, 1)[None])

    ours, theirs = median_ms(lambda: preprocess(image, spec), 1), median_ms(plain, 1)
    print(f"pre-processing {shape[1]}x{shape[0]}: {ours:.1f} ms, {ours / theirs:.2f} of plain")


def time_sharing(model: str, threads: int) -> None:
    config = Config.preset("fast", model=model, runtime="cpu", model_threads=threads)
    backbone, completer = load_backbone(config), Completer(config)
    image = sample_picture((480, 640))
    prior = backbone(image)
    sparse = np.zeros((480, 640), np.float32)
    sparse[::8, ::8] = 1 / (0.2 + cv2.resize((prior - prior.min()) / np.ptp(prior), (80, 60)))
    completer.complete(image, sparse, prior)
    alone = median_ms(lambda: backbone(image))
    in_turn = median_ms(lambda: completer.complete(image, sparse, backbone(image)))
    with ThreadPoolExecutor(1) as pool:
        back_end = pool.submit(median_ms, lambda: completer.complete(image, sparse, prior))
        beside = median_ms(lambda: backbone(image))
    print(
        f"{threads} threads: alone {alone:.1f} ms; with the back end in turn {in_turn:.1f} ms; "
        f"at once, network {beside:.1f} ms and back end {back_end.result():.1f} ms"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    chosen = parser.parse_args().model
    for frame_shape in ((480, 640), (720, 1280)):
        time_preprocessing(chosen, frame_shape)
    for count in (1, 2):
        time_sharing(chosen, count)
