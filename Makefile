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

.PHONY: demo setup test lint bench colcon

demo: $(BASIC)
	$(RUN) -m fxt_nodes run consensus --plot demo.png

setup: $(FULL)

test: $(FULL)
	$(RUN) -m pytest $(TESTS)

lint: $(FULL)
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

bench: $(FULL)
	$(RUN) -m benchmarks $(NAMES)

colcon:
	$(PYTHON) -c 'import numpy, scipy, yaml, matplotlib, rich, pytest' || rosdep install --from-paths . --ignore-src -y
	colcon build --packages-select fxt_nodes

$(VENV)/.basic: setup.py
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable '.[ros]'
	touch $@

$(VENV)/.full: $(VENV)/.basic
	$(VENV)/bin/python -m pip install --quiet --editable '.[ros,test,dev,irsim]'
	touch $@
