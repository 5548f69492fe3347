"""Today's names and signatures serve every call that was right for an earlier release."""

from pathlib import Path

import pytest

from support import releases


@pytest.mark.parametrize("release", releases.RELEASES)
def test_names_and_signatures_are_kept(release, tmp_path):
    listed = Path(__file__).with_name(f"lost_{release}.txt")
    lost = listed.read_text().splitlines() if listed.exists() else []
    breaks = releases.breaks(releases.unpack(release, tmp_path))
    unlisted = [f"{name}: {why}" for name, why in breaks.items() if name not in lost]
    assert not unlisted, "\n".join([f"Programs for {release} would fail on:", *unlisted])
