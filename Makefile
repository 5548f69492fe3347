# Each target makes the virtual environment that it needs, under .venv/.
PYTHON ?= python3
OLDEST_PYTHON ?= python3.10
PYTEST_ARGS ?= --numprocesses auto --maxprocesses 4 --dist loadgroup --durations 15
# The core, the command and a node.
OLDEST_TESTS ?= test/test_imports.py test/core test/files/test_complete_command.py \
    test/nodes/test_rectify_node.py
# What differs between ROS releases: executors, parameters, lifecycle, QoS and signals.
JAZZY_TESTS ?= test/nodes/test_pipeline_node.py test/nodes/test_separate_nodes.py \
    test/nodes/test_taking.py test/nodes/test_process.py -k "not demo"

# A sourced ROS brings rclpy, and a cv_bridge that needs numpy 1.x.
ifdef ROS_DISTRO
suffix := -$(ROS_DISTRO)
venv_options := --system-site-packages
numpy_pin := "numpy<2"
else
install_ros_wheels = $(install) -r requirements/ros.txt
endif

# The ROS wheels set this once they have prepared one environment; it must not reach another.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# The tests start many processes, and each would compile every module that it imports.
unexport PYTHONDONTWRITEBYTECODE

demo_env := .venv/demo$(suffix)
test_env := .venv/test$(suffix)
oldest_env := .venv/oldest
jazzy_env := .venv/jazzy-wheels
recipe := setup.py $(wildcard requirements/*.txt)
torch := $(shell grep '^torch==' requirements/torch.txt)
pip = $(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile
# uv takes seconds for what takes pip minutes.
install = $(@D)/bin/uv pip install --quiet --python $(@D)/bin/python

.PHONY: demo test lint kernels test-oldest test-jazzy test-aarch64 reference scout

demo: $(demo_env)/ready
	$(demo_env)/bin/python -m mtd_ros.nodes.client.demo -o demo-output

test: lint kernels
	$(test_env)/bin/python -m pytest $(PYTEST_ARGS)

lint: $(test_env)/ready
	$(test_env)/bin/ruff check .
	$(test_env)/bin/ruff format --check .
	$(test_env)/bin/mypy
	$(test_env)/bin/lint-imports

# Once here, and not in each of the tests' processes.
kernels: $(test_env)/ready
	$(test_env)/bin/python -m mtd_ros compile

# numba's cache files do not name its version, so this one needs a folder of its own.
test-oldest: $(oldest_env)/ready
	NUMBA_CACHE_DIR=$(CURDIR)/$(oldest_env)/kernels \
	    $(oldest_env)/bin/python -m pytest -p no:cacheprovider $(OLDEST_TESTS)

# No Jetson runs Kilted. This environment shares the kernels that `make test` has compiled.
test-jazzy: $(jazzy_env)/ready
	$(jazzy_env)/bin/python -m pytest -p no:cacheprovider $(JAZZY_TESTS)

test-aarch64:
	test/aarch64/run.sh

reference: $(test_env)/ready
	$(test_env)/bin/python -m mtd_ros.config.reference

# The bundled network's training; docs/models.md lists the photographs. Run again, it resumes.
PHOTOS ?= photos
ADVISER ?= tcsmallnet
distill = $(test_env)/bin/python -m mtd_ros distill "$(PHOTOS)" --cache runs/cache --scenes 9000 \
    --batch 8 --precision bf16 --workers 0
scout: $(test_env)/ready
	$(distill) -o runs/dinov2 --student dinov2 --init pretrained --teacher none \
	    --size 224x168 --wide-size 364x112 --learning-rate 0.003 --steps 2000
	$(distill) -o runs/scout --student scout --init runs/dinov2 --teacher runs/dinov2 \
	    --adviser "$(ADVISER)" --size 288x216 --wide-size 432x144 --learning-rate 0.0008 --steps 4000

# Where the ROS wheels do not exist, the demo runs in one process.
$(demo_env)/ready: $(recipe)
	$(PYTHON) -m venv $(venv_options) $(@D)
	$(pip) uv
	$(install) --editable ".[demo]" $(numpy_pin)
	-$(install_ros_wheels)
	touch $@

# PyTorch's CPU build comes from wherever pip is set to look, else from PyTorch's own index.
$(test_env)/ready: $(recipe)
	$(PYTHON) -m venv $(venv_options) $(@D)
	$(pip) uv
	$(pip) --no-deps "$(torch)+cpu" 2>/dev/null \
	    || $(install) --no-deps --torch-backend cpu -r requirements/torch.txt
	$(install) --editable ".[test,distill,ray]" $(numpy_pin) \
	    -r requirements/torch.txt -r requirements/lint.txt
	$(install) --no-deps -r requirements/stubs.txt
	$(install_ros_wheels)
	touch $@

$(jazzy_env)/ready: $(recipe)
	$(PYTHON) -m venv $(@D)
	$(pip) uv
	$(install) --editable ".[test]" $(shell sed -n 's/^ros-/ros-jazzy-/p' requirements/ros.txt)
	$(@D)/bin/python -c "import rclpy"  # Without it, the tests would all skip.
	touch $@

$(oldest_env)/ready: $(recipe)
	$(OLDEST_PYTHON) -m venv $(@D)
	$(pip) uv
	$(install) --editable ".[test]" -r requirements/ros.txt \
	    -r requirements/oldest.txt --overrides requirements/oldest.txt
	touch $@
