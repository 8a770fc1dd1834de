# With ROS 2 sourced, these build with colcon. Without, they make .venv, with rclpy from PyPI.
PYTHON ?= python3
VENV ?= .venv
SHELL := /bin/bash

ifdef ROS_DISTRO
RUN := . install/setup.bash && FXT_REQUIRE_LAUNCH=1 $(PYTHON)
BASIC := colcon
FULL := colcon
else
RUN := $(VENV)/bin/python
BASIC := $(VENV)/.basic
FULL := $(VENV)/.full
endif

.PHONY: demo setup quick test test-simulated test-real-time lint bench colcon

demo: $(BASIC)
	$(RUN) -m fxt_nodes run consensus --plot demo.png

setup: $(FULL)

quick: $(FULL)
	$(RUN) -m pytest -q -n auto -m "not ros and not launch_test and not slow"

# The tests on DDS run in real time, and mostly wait. The simulations get only the processor time that those leave.
test: $(FULL)
ifdef TESTS
	$(RUN) -m pytest $(TESTS)
else
	@$(MAKE) --no-print-directory --jobs=2 --keep-going test-simulated test-real-time
endif

# These two are the halves of test, which sets up first.
test-simulated:
	chrt --idle --pid 0 $$$$; $(RUN) -m pytest -q -n auto -m "not ros and not launch_test"

test-real-time:
	$(RUN) -m pytest -q -n 2 -m "ros or launch_test"

lint: $(FULL)
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	$(RUN) -c 'from importlinter.cli import lint_imports_command; lint_imports_command()' --no-cache
	@find fxt_nodes -name '*.py' -exec awk 'FNR == 401 { print FILENAME ": over 400 lines"; long = 1 } END { exit long }' {} +

bench: $(FULL)
	$(RUN) -m benchmarks $(NAMES)

colcon:
	$(PYTHON) -c 'import numpy, scipy, yaml, matplotlib, rich, pytest, xdist' || rosdep install --from-paths . --ignore-src -y
	colcon build --packages-select fxt_nodes

$(VENV)/.basic: setup.py
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable '.[ros]'
	touch $@

$(VENV)/.full: $(VENV)/.basic
	$(VENV)/bin/python -m pip install --quiet --editable '.[ros,test,dev,irsim]'
	touch $@
