"""The published models that need no description from the user."""

from dataclasses import dataclass, replace

from mtd_ros.backbones.spec import ModelSpec


@dataclass(frozen=True)
class KnownModel:
    """A published ONNX file. `url` is the file itself where `sha256` is known, else its page."""

    spec: ModelSpec
    summary: str
    url: str = ""
    sha256: str = ""
    size_bytes: int = 0
    file_stems: tuple[str, ...] = ()
    """What its publishers call the file."""

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def fetchable(self) -> bool:
        return bool(self.url and self.sha256)


DEPTH_ANYTHING_V2 = ModelSpec(
    name="depth-anything-v2-small",
    normalization="imagenet",
    output="inverse_depth",
    height=518,
    width=518,
    keep_aspect=True,
    multiple_of=14,
    interpolation="cubic",
    license="Apache-2.0",
)
NON_COMMERCIAL = "CC-BY-NC-4.0 (non-commercial)"

_MODELS = (
    KnownModel(
        DEPTH_ANYTHING_V2,
        "Depth Anything V2 Small, opset 17: the one to deploy",
        "https://github.com/fabio-sim/Depth-Anything-ONNX/releases/download/v2.0.0/"
        "depth_anything_v2_vits_dynamic.onnx",
        "46c4e8eeda3a27f34701831b6a2ec7753d7b38779b215acb5633424703deed8f",
        99_092_268,
        ("depth_anything_v2_vits_dynamic", "depth_anything_v2_vits"),
    ),
    KnownModel(
        replace(DEPTH_ANYTHING_V2, name="depth-anything-v2-small-hf"),
        "the same from Hugging Face, opset 14: less safe in fp16",
        "https://huggingface.co/onnx-community/depth-anything-v2-small/resolve/"
        "4472b7362082ad9968fee890ca0f1e5aca36b93d/onnx/model.onnx",
        "afb6a5c28f3b6bf1618c6e43f02073ef9dfdc70e937502d51603e57b0a1df10c",
        99_060_839,
    ),
    KnownModel(
        replace(DEPTH_ANYTHING_V2, name="depth-anything-v2-base", license=NON_COMMERCIAL),
        "Depth Anything V2 Base, from 'mtd model export base'",
        file_stems=("depth_anything_v2_vitb_dynamic", "depth_anything_v2_vitb"),
    ),
    KnownModel(
        replace(DEPTH_ANYTHING_V2, name="depth-anything-v2-large", license=NON_COMMERCIAL),
        "Depth Anything V2 Large, from 'mtd model export large'",
        file_stems=("depth_anything_v2_vitl_dynamic", "depth_anything_v2_vitl"),
    ),
    KnownModel(
        ModelSpec(
            name="midas-small",
            normalization="unit",
            output="inverse_depth",
            height=256,
            width=256,
            license="MIT",
        ),
        "MiDaS 2.1 small: light enough for a CPU",
        "https://github.com/isl-org/MiDaS/releases/download/v2_1/model-small.onnx",
        "2d8c6cb8f415229daf1eb041024208e2608c9f98e17c81cc7c6ecb449c56fd58",
        66_764_249,
        ("model-small",),
    ),
    KnownModel(
        ModelSpec(
            name="da3metric-large",
            normalization="imagenet",
            output="depth",
            height=280,
            width=504,
            multiple_of=14,
            output_name="depth",
            sky_name="sky",
            license="Apache-2.0",
        ),
        "Depth Anything 3 Metric Large; no checksum is published",
        "https://huggingface.co/TillBeemelmanns/Depth-Anything-V3-ONNX",
    ),
    KnownModel(
        ModelSpec(
            name="mobilepydnet",
            normalization="unit",
            output="inverse_depth",
            height=384,
            width=512,
            wide_height=320,
            wide_width=1024,
            multiple_of=64,
            license="research only",
        ),
        "mobilePydnet (Aleotti et al.), converted to ONNX",
        sha256="f307cd77f7fd36020284c1b65977e2e99a427ebdd15e0475fd8675d7f0746fc9",
    ),
    KnownModel(
        ModelSpec(
            name="tcsmallnet",
            normalization="byte",
            output="inverse_depth",
            height=256,
            width=320,
            wide_height=192,
            wide_width=640,
            multiple_of=32,
            license="MIT",
        ),
        "TCMonoDepth's small network (Li et al.), converted to ONNX",
        sha256="7c5368843c2bed88f333571c34bc17f55ee52c4fb3d604937b892f5af12b22c2",
    ),
    KnownModel(
        ModelSpec(
            name="fastdepth",
            normalization="unit",
            output="depth",
            height=224,
            width=224,
            multiple_of=32,
            license="MIT",
        ),
        "FastDepth (Wofk et al.), converted to ONNX; indoors only",
        sha256="9a56fc60ee38c1bdead7462aedd9bdabb51381e593e2b7111ba677bb5d2cb5e9",
    ),
)

CATALOG = {model.name: model for model in _MODELS}


def recognize(sha256: str, stem: str) -> KnownModel | None:
    """The known model with this content, else the one with this file name."""
    by_content = (model for model in CATALOG.values() if model.sha256 == sha256)
    by_name = (
        model for model in CATALOG.values() if stem.lower() in (model.name, *model.file_stems)
    )
    return next(by_content, None) or next(by_name, None)
