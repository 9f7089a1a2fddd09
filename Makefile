PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow test-all lint reference

demo: $(VENV)/installed
	$(BIN)/featgraph demo --replace

# Each core has a worker already, so further threads for linear algebra would only wait.
# Many tests start a process, which should find the bytecode ready.
PYTEST = OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --dist worksteal -rfEs

test: $(VENV)/installed-test
	$(PYTEST) -m "not slow and not more_seeds and not public_data"

test-slow: $(VENV)/installed-test
	$(PYTEST) -m "(slow or public_data) and not more_seeds"

test-all: $(VENV)/installed-test
	$(PYTEST)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.12 ci --error-on-warnings

reference: $(VENV)/installed
	$(BIN)/python tests/support/reference.py > docs/commands.md

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
