from dataclasses import replace

import pytest

from mtd_ros import ModelError
from mtd_ros.backbones import ModelSpec
from mtd_ros.backbones.catalog import CATALOG, DEPTH_ANYTHING_V2

MINIMAL = "normalization: unit\noutput: depth\n"
VERSION_1 = """\
version: 1
name: sample
normalization: imagenet
output: inverse_depth
height: 256
width: 320
wide_height: 192
wide_width: 640
keep_aspect: false
multiple_of: 32
interpolation: linear
mean: [0.5, 0.5, 0.5]
std: [1, 1, 1]
input_name: 0
output_name: 797
sky_name: sky
license: MIT
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_spec_opens(tmp_path, encoding):
    (tmp_path / "net.v2.yml").write_text(VERSION_1, encoding, newline="\r\n")
    spec = ModelSpec.load(tmp_path / "net.v2.onnx")
    assert (spec.name, spec.input_name, spec.output_names) == ("sample", "0", ["797", "sky"])
    assert (spec.std, spec.input_shape((375, 1242))) == ((1, 1, 1), (192, 640))


def test_case_quotes_and_empty_values_are_forgiven(tmp_path):
    text = "normalization: ImageNet\noutput: Depth\nheight: '8'\nwidth: 8\nname:\n"
    (tmp_path / "net.yaml").write_text(text)
    expected = ModelSpec(normalization="imagenet", output="depth", height=8, width=8)
    assert ModelSpec.load(tmp_path / "net.yaml") == expected


@pytest.mark.parametrize("name", CATALOG)
def test_a_spec_survives_saving(tmp_path, name):
    spec = replace(CATALOG[name].spec, mean=(0.1, 0.2, 0.3), input_name="0")
    spec.save(tmp_path / "net.onnx")
    assert (tmp_path / "net.yaml").read_text().startswith("version: 1\n")
    assert ModelSpec.load(tmp_path / "net.yaml") == spec


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected lines"),
        ("output: depth", "normalization is missing"),
        ("normalization: unit\noutput: metres", "use one of inverse_depth, depth"),
        (MINIMAL + "version: 2", "upgrade mtd_ros"),
        (MINIMAL + "hieght: 2", "unknown key 'hieght'"),
        (MINIMAL + "height: 256", "both height and width"),
        (MINIMAL + "height: tall\nwidth: 2", "whole number"),
        (MINIMAL + "height: 99999\nwidth: 2", "whole number from 0 to 4096"),
        (MINIMAL + "multiple_of: 0", "whole number from 1"),
        (MINIMAL + "mean: 0.5", "three numbers"),
        (MINIMAL + "mean: [.nan, 0, 0]", "three numbers"),
        (MINIMAL + "std: [1, 0, 1]", "above 0"),
        (MINIMAL + "keep_aspect: maybe", "true or false"),
        (MINIMAL + "name: [a]", "must be text"),
    ],
)
def test_a_faulty_spec_names_its_file_and_fault(tmp_path, text, message):
    (tmp_path / "net.yaml").write_text(text)
    with pytest.raises(ModelError, match=rf"net\.yaml: .*{message}"):
        ModelSpec.load(tmp_path / "net.onnx")


@pytest.mark.parametrize(
    ("frame", "size"),
    [
        ((480, 640), (518, 686)),
        ((640, 480), (686, 518)),
        ((375, 1242), (518, 1722)),
        ((240, 320), (518, 686)),
        ((2, 4000), (518, 2072)),
    ],
)
def test_depth_anything_keeps_the_aspect_with_a_short_side_of_518(frame, size):
    assert DEPTH_ANYTHING_V2.input_shape(frame) == size


def test_an_upright_frame_is_not_squashed():
    assert CATALOG["tcsmallnet"].spec.input_shape((640, 480)) == (320, 256)
