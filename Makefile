PYTHON ?= python3
MARKS ?= not ros or kilted
BIN := .venv/bin
INSTALLED := .venv/.installed
# With the Python bindings that the relay needs. A `gz` on the PATH is used in its place.
GAZEBO_PACKAGES := gz-sim9 gz-tools2 gz-transport14-python gz-msgs11-python python=3.11
OWN_GAZEBO := .venv/gazebo/.installed
CONDA := $(firstword $(shell which micromamba mamba conda 2>/dev/null))
# A network namespace with loopback alone, where one may be made.
APART := $(shell unshare --net --map-root-user true 2>/dev/null && echo \
  "unshare --net --map-root-user sh -c 'PATH=\$$PATH:/usr/sbin; ip link set lo up && exec \"\$$@\"' sh")
JAZZY := $(CURDIR)/build/jazzy
ON_JAZZY := . $(JAZZY)/env/bin/activate \
  && export AMENT_PREFIX_PATH=$(JAZZY)/env CMAKE_PREFIX_PATH=$(JAZZY)/env
IN_WORKSPACE := $(ON_JAZZY) && . $(JAZZY)/install/setup.sh
BENCHMARK_NEEDS := "matplotlib>=3.8" "pyvrp>=0.14,<0.15" "scikit-learn>=1.4"

# The targets use the ROS wheels, which must not mix with a sourced ROS installation.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH PYTHONPATH ROS_DISTRO
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_VERSION
unexport LD_LIBRARY_PATH
endif

.PHONY: demo gazebo install-gazebo test test-gazebo test-jazzy test-packaging lint benchmark install diagrams schema worlds

demo: $(INSTALLED)
	$(BIN)/fleetsense run config/demo.yaml --out results/demo --speed 4

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup \
	  -m "not gazebo and not packaging and not upstream and ($(MARKS))" $(ARGS)

gazebo: install-gazebo
	$(BIN)/fleetsense run worlds/arena.scenario.yaml --out results/gazebo --world gazebo

test-gazebo: install-gazebo
	$(APART) $(BIN)/pytest -m gazebo $(ARGS)

install-gazebo: $(INSTALLED)
	@$(BIN)/python -c 'from fleetsense.gazebo.install import find_gazebo; find_gazebo()' \
	  2>/dev/null || $(MAKE) --no-print-directory $(OWN_GAZEBO)

$(OWN_GAZEBO):
	@test -n "$(CONDA)" || { echo "error: installing Gazebo needs micromamba, mamba or conda;" \
	  "see docs/gazebo.md" >&2; exit 1; }
	@echo "Installing Gazebo into $(@D); it takes a few minutes and 3 GB."
	rm -rf $(@D)
	$(CONDA) create --quiet --yes --prefix $(CURDIR)/$(@D) --override-channels \
	  --channel conda-forge $(GAZEBO_PACKAGES)
	@touch $@

# The colcon build, and the ROS tests on it.
test-jazzy:
	rm -rf $(JAZZY) && mkdir -p $(JAZZY)/src
	cp -r CMakeLists.txt package.xml action cmake config launch msg scripts src srv worlds $(JAZZY)/src
	$(PYTHON) -m venv $(JAZZY)/env
	$(JAZZY)/env/bin/pip install --quiet -r test/packaging/jazzy.txt psutil pytest pytest-timeout
	$(ON_JAZZY) && cd $(JAZZY) && colcon build --base-paths src \
	  --cmake-args -DBUILD_TESTING=OFF -DFLEETSENSE_QUICK_BUILD=ON
	$(IN_WORKSPACE) && pytest test/packaging/test_workspace.py
	$(JAZZY)/env/bin/pip install --quiet -r test/packaging/jazzy.txt mcap playwright rosbags
	$(IN_WORKSPACE) && pytest test/ros $(ARGS)

# These tests make environments of their own, so they need not wait for the build in .venv.
test-packaging:
	$(PYTHON) -m venv build/packaging
	build/packaging/bin/pip install --quiet pytest pytest-timeout
	build/packaging/bin/pytest --confcutdir test/packaging test/packaging/test_installs.py $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check . scripts/*
	$(BIN)/ruff format --check . scripts/*
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/mission_speed.py $(ARGS)

benchmark-%: $(INSTALLED)
	$(BIN)/pip install --quiet $(BENCHMARK_NEEDS)
	PYTHONPATH=benchmarks $(BIN)/python -m $* $(ARGS)

install: $(INSTALLED)

diagrams: $(INSTALLED)
	$(BIN)/python docs/draw_states.py

schema: $(INSTALLED)
	$(BIN)/python -c 'import json; from fleetsense.scenario.schema import SCHEMA; \
	  print(json.dumps(SCHEMA, indent=1))' > config/scenario.schema.json

worlds: $(INSTALLED)
	for name in arena office warehouse; do \
	  $(BIN)/fleetsense world worlds/$$name.scenario.yaml --out build/worlds && \
	  cp build/worlds/$$name.sdf worlds || exit 1; \
	done

$(INSTALLED): pyproject.toml CMakeLists.txt package.xml $(wildcard cmake/* msg/* srv/* action/*)
	@echo "Installing into .venv; the first time takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@
