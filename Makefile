PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-all test-oldest test-newest lint bench studies table templates docs

demo: $(VENV)/installed
	$(BIN)/fadsopt design

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

test-all: $(VENV)/installed-dev
	FADSOPT_FULL_SURVEY=1 $(BIN)/pytest -n 2 --dist worksteal

# The least version of each package that pyproject.toml allows. Those use names that the newest
# versions of their own dependencies have deprecated.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/oldest.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/oldest.txt --editable '.[dev]'
	.venv-oldest/bin/pytest -n 2 --dist worksteal -W ignore::DeprecationWarning

# The newest of each, which takes a newer Python than the least that we allow.
test-newest:
	$(NEWEST_PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet --editable '.[dev]'
	.venv-newest/bin/pytest -n 2 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed-dev
	@for script in $(filter-out benchmarks/common.py,$(wildcard benchmarks/*.py)); do \
		echo "== $$script"; $(BIN)/python $$script || exit 1; done

studies: $(VENV)/installed
	@for script in $(filter-out studies/common.py,$(wildcard studies/*.py)); do \
		echo "== $$script"; $(BIN)/python $$script || exit 1; done

# Solves the built-in table msl-real-gas again, in some minutes.
table: $(VENV)/installed
	$(BIN)/python -m cfd_tables.real_gas results/msl-real-gas.npz
	cp results/msl-real-gas.npz cfd_tables/

# Makes the built-in cases' meshes and tables again.
templates: $(VENV)/installed
	$(BIN)/python -m cfd_tables.templates

# The manual's API reference and pictures. The first run makes two pressure tables, in some minutes.
docs: $(VENV)/installed
	$(BIN)/python -m docs.tools.api_reference
	$(BIN)/python -m docs.tools.pictures

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/installed
