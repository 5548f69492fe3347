"""Programs that ran with release 387ed33. To see that, run this file with it on PYTHONPATH."""

import argparse
import os
import tempfile

import cv2
import numpy as np

from mtd_ros import Completer, Config, NoSeedsError
from mtd_ros.cli import complete, complete_outputs, complete_seeds
from mtd_ros.cli.complete_frame import Frame
from mtd_ros.messages import image_message
from mtd_ros.messages.common import make_plain
from mtd_ros.products.masks import mask_depth
from mtd_ros.seeds import Seeds
from mtd_ros.stream.range_sources import CloudSource, DepthSource
from support.box_and_wall import CAMERA, DEPTH, HEADER, IMAGE, SPARSE, cloud, is_near, stream


def completes_by_position():
    result = Completer(Config.preset("default")).complete(
        IMAGE, SPARSE, 1 / DEPTH, (80, 80, 47, 31)
    )
    assert is_near(result.depth, DEPTH)
    assert result.report.seed_count == np.count_nonzero(SPARSE)


def reads_the_stages_of_rectify():
    for depth in (DEPTH, SPARSE):
        seconds = Completer().rectify(IMAGE, depth, 1 / DEPTH).report.stage_seconds
        assert seconds.keys() >= {"clean", "prepare", "segment", "recover", "refine", "polish"}


def masks_with_its_own_confidence():
    masked = mask_depth(DEPTH, np.zeros_like(DEPTH), CAMERA, Config())
    assert np.array_equal(masked, DEPTH)


def overrides_the_seeds_of_a_cloud():
    class Doubled(CloudSource):
        def seeds(self, readings, view):
            seeds = super().seeds(readings, view)
            return Seeds(seeds.pixels, 2 * seeds.depth)

    assert is_near(stream(Doubled("points"), cloud())[-1].depth, 2 * DEPTH)


def overrides_a_range_camera_s_depth():
    def doubled(kind):
        class Doubled(kind):
            def registered(self, reading, view):
                return 2 * super().registered(reading, view)

        return Doubled("raw")

    image = image_message(DEPTH, HEADER, make_plain)
    for rectify in (False, True):
        assert is_near(stream(doubled(DepthSource), image, rectify)[-1].depth, 2 * DEPTH)
    assert is_near(stream(doubled(CloudSource), cloud(1), True)[-1].depth, 2 * DEPTH)


def says_that_its_points_are_out_of_view():
    error = CloudSource("rear").out_of_view(12)
    assert isinstance(error, NoSeedsError)
    assert "none of 12 points" in str(error)
    assert "rear.extrinsics" in str(error)


def looks_into_a_prepared_job():
    job, prepared, _ = stream(CloudSource("points"), cloud())
    assert prepared.job is job
    assert prepared.view.camera == CAMERA
    assert np.array_equal(prepared.view.image, IMAGE)


def takes_the_steps_of_mtd_complete():
    cv2.imwrite("image.png", IMAGE)
    np.save("sparse.npy", SPARSE)
    parser = argparse.ArgumentParser()
    complete.add_arguments(parser)
    args = parser.parse_args(["--image=image.png", "--seeds=sparse.npy", "--output=depth.npy"])
    frame = Frame(args, Config(model="none"))
    complete_outputs.check(frame=frame)
    sparse, _ = complete_seeds.gather(frame).rasterize(frame.image.shape)
    result = frame.completer.complete(frame.image, sparse, frame.relative)
    complete_outputs.write(frame, sparse, result=result)
    assert is_near(np.load("depth.npy"), DEPTH)


PROGRAMS = [
    completes_by_position,
    reads_the_stages_of_rectify,
    masks_with_its_own_confidence,
    overrides_the_seeds_of_a_cloud,
    overrides_a_range_camera_s_depth,
    says_that_its_points_are_out_of_view,
    looks_into_a_prepared_job,
    takes_the_steps_of_mtd_complete,
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for program in PROGRAMS:
            program()
