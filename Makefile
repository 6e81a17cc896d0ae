# `make run` and `make test` need only Python 3.11 or later. Each sets up .venv on first use,
# with the tested versions in constraints.txt. `make test-newest` installs the newest instead.
PYTHON ?= $(firstword $(foreach p,python3 python python3.14 python3.13 python3.12 python3.11,\
  $(shell $(p) -c "import sys; sys.version_info >= (3, 11) and print('$(p)')" 2>/dev/null)))
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

PYTEST := pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: run test test-all test-newest lint constraints

run: $(VENV)/installed
	$(BIN)/popbench run experiments/nigeria.yaml

test: $(VENV)/installed-dev
	$(BIN)/python -m $(PYTEST) -m "not slow"

test-all: $(VENV)/installed-dev
	$(BIN)/python -m $(PYTEST)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# statsforecast holds pandas back, so the core is tested again as a new user would install it.
NEWEST_PYTHON ?= $(firstword $(foreach p,python3.14 python3.13 python3.12 $(PYTHON),\
  $(shell $(p) -c "print('$(p)')" 2>/dev/null)))
NEWEST := $(VENV)/newest
CORE_TESTS := $(addprefix tests/,adjust advice api defaults experiment intervals models results \
  scores solvers tables windows)

test-newest:
	$(NEWEST_PYTHON) -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python -m pip install --quiet --editable ".[test]"
	$(NEWEST)/bin/python -m $(PYTEST) -m "not slow" $(CORE_TESTS)

# Records what .venv holds. Upgrade it and pass the tests first.
constraints:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(VENV)/installed: pyproject.toml constraints.txt
	$(if $(PYTHON),,$(error popbench needs Python 3.11 or later. Install it, or give PYTHON=its path))
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@echo done > $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	@echo done > $@
