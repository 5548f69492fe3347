#!/usr/bin/env bash
# Runs the core's tests on aarch64, the Jetson's processor, under qemu-user.
#
#   test/aarch64/run.sh [PYTEST ARGUMENTS]     default: test/core
#
# It needs an x86-64 Debian or Ubuntu host with pip and debian-archive-keyring, but not root: the
# emulator, Debian's arm64 Python and the aarch64 wheels are unpacked under MTD_AARCH64_DIR.
set -euo pipefail

repo=$(cd "$(dirname "$0")/../.." && pwd)
work=${MTD_AARCH64_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/mtd_ros/aarch64}
suite=bookworm
python_version=3.11
keyring=/usr/share/keyrings/debian-archive-keyring.gpg
# numpy stays below 2, as it must on a Jetson.
wheels=("numpy<2" numba scipy "opencv-contrib-python-headless<4.12" onnxruntime pyyaml tqdm
        scikit-image pytest)

# The host's own Debian mirror, if it has one.
debian_mirror() {
    apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m 1 '/debian/$'
}

# unpack ARCHITECTURE FOLDER PACKAGE...: the packages and their dependencies, leaving the host's
# package database alone.
unpack() {
    local architecture=$1 folder=$2 state=$work/apt-$1
    shift 2
    mkdir -p "$state"/{lists,archives}/partial "$state/none" "$folder"
    touch "$state/status"
    echo "deb [signed-by=$keyring] $mirror $suite main" > "$state/sources.list"
    local apt=(apt-get -qq -o "APT::Architecture=$architecture"
               -o "APT::Architectures=$architecture" -o "Dir::State=$state"
               -o "Dir::State::status=$state/status" -o "Dir::Cache=$state"
               -o "Dir::Etc::SourceList=$state/sources.list" -o "Dir::Etc::SourceParts=$state/none")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends "$@"
    for package in "$state"/archives/*.deb; do
        dpkg-deb --extract "$package" "$folder"
    done
    rm -r "$state"
}

prepare() {
    if [[ ! -f $keyring ]]; then
        echo "$keyring is missing; install the package debian-archive-keyring" >&2
        exit 1
    fi
    mirror=${DEBIAN_MIRROR:-$(debian_mirror || true)}
    if [[ -z $mirror ]]; then
        echo "this host uses no Debian mirror; set DEBIAN_MIRROR to the address of one" >&2
        exit 1
    fi
    rm -rf "$work"/{qemu,root,site}
    unpack amd64 "$work/qemu" qemu-user-static
    unpack arm64 "$work/root" "python$python_version" libstdc++6 libgomp1
    python3 -m pip install --quiet --target "$work/site" --only-binary :all: \
        --python-version "$python_version" --platform manylinux2014_aarch64 \
        --platform manylinux_2_27_aarch64 --platform manylinux_2_28_aarch64 "${wheels[@]}"
    echo "${wheels[*]}" > "$work/ready"
}

mkdir -p "$work"
work=$(cd "$work" && pwd)
[[ -f $work/ready && $(< "$work/ready") == "${wheels[*]}" ]] || prepare

# As argument 0, this launcher becomes sys.executable, so the tests' subprocesses are emulated too.
# Of qemu's processors, the Cortex-A76 is the nearest to the Orin's A78AE.
cat > "$work/python" <<'LAUNCHER'
#!/bin/sh
here=$(dirname "$0")
PYTHONHOME=$here/root/usr exec "$here/qemu/usr/bin/qemu-aarch64-static" -cpu cortex-a76 \
    -L "$here/root" -0 "$0" "$here"/root/usr/bin/python3.?? "$@"
LAUNCHER
chmod +x "$work/python"

# qemu would show the host's processor here, and ONNX Runtime crashes on reading that.
mkdir -p "$work/root/proc"
for core in $(seq 0 $(($(nproc --all) - 1))); do
    printf 'processor\t: %d\nFeatures\t: fp asimd\nCPU implementer\t: 0x41\n' "$core"
    printf 'CPU architecture: 8\nCPU variant\t: 0x4\nCPU part\t: 0xd0b\nCPU revision\t: 1\n\n'
done > "$work/root/proc/cpuinfo"

cd "$repo"
export PYTHONPATH=$repo:$work/site NUMBA_CACHE_DIR=$work/numba PYTHONNOUSERSITE=1
"$work/python" -c 'import platform; print("Testing on", platform.machine())'
exec "$work/python" -m pytest -p no:cacheprovider "${@:-test/core}"
