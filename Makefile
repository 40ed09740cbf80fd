PYTHON ?= python3
BIN := .venv/bin
# Where this wrapper exists, whatever starts Ray runs under it, with loopback as its only network.
OFFLINE := $(wildcard ../shared/bin/offline)

.PHONY: example test test-readers lint docs

example: .venv/installed
	$(BIN)/margin solve

test: .venv/installed
	$(OFFLINE) $(BIN)/pytest -q -n 2 --dist loadgroup

# The system's Python can have faults that later patch releases mend. It must be of .venv's minor version.
test-readers: .venv/installed
	PYTHONPATH=.:$(wildcard .venv/lib/python*/site-packages) /usr/bin/python3 -m pytest -q tests/formats

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP_FLAGS) --disable-pip-version-check --editable '.[dev]'
	touch $@
