PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo quick test lint benchmark

demo: .venv/installed
	$(BIN)/regionalsim demo --out demo

quick: .venv/installed-for-tests
	$(BIN)/python -m pytest -n 2 -m "not slow"

test: .venv/installed-for-tests
	$(BIN)/python -m pytest -n 2

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/installed-for-tests
	$(BIN)/python -m tests.benchmark

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e .
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e '.[test]'
	touch $@ .venv/installed
