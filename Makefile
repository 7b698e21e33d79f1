PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
BENCHMARK_NEEDS := "matplotlib>=3.8" "pyvrp>=0.14,<0.15"

# The targets use the ROS wheels, which must not mix with a sourced ROS installation.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH PYTHONPATH ROS_DISTRO
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_VERSION
unexport LD_LIBRARY_PATH
endif

.PHONY: demo test test-packaging lint benchmark install

demo: $(INSTALLED)
	$(BIN)/fleetsense run config/demo.yaml --out results/demo --speed 4

test: $(INSTALLED)
	$(BIN)/pytest -m "not packaging" $(ARGS)

# These tests make environments of their own, so they need not wait for the build in .venv.
test-packaging:
	$(PYTHON) -m venv build/packaging
	build/packaging/bin/pip install --quiet pytest pytest-timeout
	build/packaging/bin/pytest --confcutdir test/packaging test/packaging $(ARGS)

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

$(INSTALLED): pyproject.toml CMakeLists.txt package.xml $(wildcard cmake/* msg/* srv/* action/*)
	@echo "Installing into .venv; the first time takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@
