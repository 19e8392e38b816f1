PYTHON ?= python3
BIN := .venv/bin
# An editable install copies the JupyterLab extension, so a change to it installs again.
EXTENSION := $(shell find share -type f)

.PHONY: lab test lint bench

lab: .venv/with-lab
	$(BIN)/jupyter lab --allow-root notebooks/01-perfect-foresight.ipynb

test: .venv/with-test
	$(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint --ignore=.venv

bench: .venv/with-test
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml $(EXTENSION) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
