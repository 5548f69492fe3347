"""Cameras that were recorded as H.264 or H.265, from real encoders."""

import sqlite3
import sys
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from mtd_ros import Config, InputError
from mtd_ros.bags import Recipe, Topics, complete_bag, convert_bag
from mtd_ros.bags._packets import VIDEO_TYPES
from mtd_ros.bags.pictures import write_pictures
from mtd_ros.bags.records import COMPRESSED_IMAGE, make_rosbags
from mtd_ros.errors import MissingDependencyError
from support import bags
from support.bags import CAMERA, PERIOD, START

av = pytest.importorskip("av")
typesys = pytest.importorskip("rosbags.typesys")

FFMPEG, FOXGLOVE = VIDEO_TYPES
PLAIN = Config(model="none", check_rig=False)
TOPIC = "/camera/image_raw/ffmpeg"


def with_video(store):
    for name, fields in VIDEO_TYPES.items():
        store.register(typesys.get_types_from_msg(fields, name))
    return store


STORE = with_video(typesys.get_typestore(typesys.Stores.ROS2_HUMBLE))


def picture(index):
    """Its wall tells its number."""
    image = bags.scene()[0]
    image[:16] = 20 * index
    return image


def encode(encoder, count, b_frames=0):
    """Each packet's number, whether it is a key frame, and its bytes, in the stream's order."""
    context = av.CodecContext.create(encoder, "w")
    context.height, context.width = CAMERA.shape
    context.pix_fmt, context.time_base = "yuv420p", Fraction(1, 10)
    settings = f"keyint=4:min-keyint=4:scenecut=0:b-adapt=0:open-gop=0:bframes={b_frames}"
    quiet = ":log-level=0:pools=1" * (encoder == "libx265")
    context.options = {f"{encoder[3:]}-params": settings + quiet, "crf": "12"}
    packets = []
    for index in range(count):
        frame = av.VideoFrame.from_ndarray(picture(index), format="rgb24")
        frame.pts = index
        packets += context.encode(frame)
    return [(p.pts, p.is_keyframe, bytes(p)) for p in [*packets, *context.encode(None)]]


def record(path, packets, kind=FFMPEG, name="libx264", storage="mcap"):
    count = max(index for index, *_ in packets) + 1
    messages = [entry for entry in bags.drive(count) if entry[0] != "/camera/image_raw"]
    for place, (index, is_key, data) in enumerate(packets, count - len(packets)):
        header = next(bags.camera_messages(index, START + index * PERIOD))[2].header
        data = np.frombuffer(data, np.uint8)
        if kind == COMPRESSED_IMAGE:
            message = make_rosbags(kind, header=header, format=name, data=data)
        else:
            fields = (header, 96, 64, name, index, int(is_key), False, data)
            fields = (header.stamp, header.frame_id, data, name) if kind == FOXGLOVE else fields
            message = kind, STORE.serialize_cdr(STORE.types[kind](*fields), kind)
        messages.append((TOPIC, START + place * PERIOD, message))
    return bags.write_bag(path, sorted(messages, key=lambda m: m[1]), storage, extend=with_video)


def numbers(path, **topics):
    """Of the frames, each of which must have its own picture, stamp and sweep."""
    found = []
    for frame in complete_bag(path, PLAIN, Topics(**topics)):
        found.append(index := (frame.stamp - START) // PERIOD)
        assert np.abs(frame.image.astype(int) - picture(index)).mean() < 4
        assert frame.result.sparse.max() == pytest.approx(bags.scene(index)[1].max())
    return found


@pytest.mark.parametrize(
    ("kind", "encoder", "name", "b_frames", "storage"),
    [
        (FFMPEG, "libx264", "h264_nvmpi", 2, "mcap"),
        (FFMPEG, "libx265", "hevc;nv12;bgr8;bgr8", 2, "sqlite3"),
        (FOXGLOVE, "libx264", "h264", 0, "ros1"),
        (FOXGLOVE, "libx265", "h265", 0, "mcap"),
        (COMPRESSED_IMAGE, "libx264", "h264", 0, "mcap"),
    ],
)
def test_every_picture_keeps_its_own_stamp(tmp_path, kind, encoder, name, b_frames, storage):
    packets = encode(encoder, 6, b_frames)
    assert sum(is_key for _, is_key, _ in packets) == 2
    assert (packets != sorted(packets)) == bool(b_frames)
    path = record(
        tmp_path / ("in.bag" if storage == "ros1" else "in"), packets, kind, name, storage
    )
    assert numbers(path) == list(range(6))


@pytest.mark.parametrize("encoder", ["libx264", "libx265"])
def test_a_recording_that_starts_between_key_frames_begins_at_the_next(tmp_path, caplog, encoder):
    assert numbers(record(tmp_path / "in", encode(encoder, 6)[1:], name=encoder)) == [4, 5]
    assert "3 of 5 video packets" in caplog.text


def test_damage_costs_the_pictures_up_to_the_next_key_frame(tmp_path):
    packets = encode("libx264", 6)
    packets[1] = 1, False, b"not video"
    assert numbers(record(tmp_path / "in", packets)) == [0, 4, 5]


def test_without_definitions_or_camera_info_the_packets_are_read_and_copied(tmp_path):
    path = record(tmp_path / "in", encode("libx264", 2), storage="sqlite3")
    with closing(sqlite3.connect(path / "in.db3")) as database, database:
        database.execute("delete from message_definitions")
    (tmp_path / "lens.json").write_text('{"K": [80, 80, 47.5, 31.5]}')
    recipe = Recipe(PLAIN, Topics(calibration=tmp_path / "lens.json"))
    assert convert_bag(path, tmp_path / "out", recipe).frames == 2
    assert [packet.encoding for packet in bags.read_bag(tmp_path / "out")[TOPIC]] == ["libx264"] * 2


def test_training_takes_its_pictures_from_video(tmp_path):
    write_pictures(record(tmp_path / "in", encode("libx264", 6)), [], tmp_path / "pictures")
    assert [file.stat().st_size > 0 for file in (tmp_path / "pictures").iterdir()] == [True] * 2


def test_the_format_and_the_remedy_are_named(tmp_path, monkeypatch):
    packets = encode("libx264", 1)
    with pytest.raises(InputError, match=r"'theora' video .* republish"):
        numbers(record(tmp_path / "other", packets, name="theora"))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(
        MissingDependencyError, match=r"'libx264' video \(FFMPEGPacket\).*\[video\]"
    ):
        numbers(record(tmp_path / "in", packets))
