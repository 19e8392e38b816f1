PYTHON ?= python3
BIN := .venv/bin

.PHONY: lab test lint bench

lab: .venv/with-lab
	$(BIN)/jupyter lab notebooks/01-perfect-foresight.ipynb

test: .venv/with-test
	$(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/with-test
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
