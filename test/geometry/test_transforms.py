import numpy as np
import pytest

from mtd_ros import Config, InputError, transforms

QUARTER_TURN = [1, 2, 3, 0, 0, np.sqrt(0.5), np.sqrt(0.5)]


def test_a_pose_turns_and_then_shifts():
    moved = transforms.apply(transforms.from_pose(QUARTER_TURN), np.float32([[1, 0, 0]]))
    assert moved.dtype == np.float32
    np.testing.assert_allclose(moved, [[1, 3, 3]], atol=1e-6)


def test_inverse_and_pose_round_trips():
    transform = transforms.from_pose(QUARTER_TURN)
    np.testing.assert_allclose(transforms.invert(transform) @ transform, np.eye(4), atol=1e-12)
    np.testing.assert_allclose(transforms.to_pose(transform), QUARTER_TURN, atol=1e-12)


@pytest.mark.parametrize("fraction", [0, 0.5, 1, 1.5])
def test_interpolation_turns_at_a_steady_rate(fraction):
    half_angle = fraction * np.pi / 4
    between = transforms.interpolate(np.eye(4), transforms.from_pose(QUARTER_TURN), fraction)
    expected = [fraction, 2 * fraction, 3 * fraction, 0, 0, np.sin(half_angle), np.cos(half_angle)]
    np.testing.assert_allclose(transforms.to_pose(between), expected, atol=1e-12)


def test_a_quaternion_typed_with_two_decimals_is_normalised():
    rotation = transforms.from_pose([0, 0, 0, 0, 0, 0.71, 0.71])[:3, :3]
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("pose", [[0] * 6, [0] * 7, [0, 0, 0, -1.57, 0, -1.57, 1]])
def test_extrinsics_that_are_no_pose_are_refused(pose):
    with pytest.raises(InputError, match=r"extrinsics.*qx, qy, qz, qw"):
        Config(extrinsics=tuple(pose))
