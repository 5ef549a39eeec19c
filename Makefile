PYTHON ?= python3
BIN := .venv/bin

.PHONY: test test-slow testbed lint reproduce bench docs

test: .venv/installed
	$(BIN)/pytest -q -n 2

test-slow: .venv/installed
	$(BIN)/pytest -q -m slow

testbed: .venv/installed
	$(BIN)/spnlab compare kind=quick estimator=batch_means,replications 'seed=range(50)' \
		stop.precision=0.05 estimator.check_exact=false
	$(BIN)/spnlab compare stop.max_seconds=10

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: .venv/installed
	$(BIN)/spnlab reproduce

bench: .venv/installed
	$(BIN)/pip install -q -c constraints.txt -e '.[bench]'
	$(BIN)/pytest -q tests/benchmarks -o addopts=--import-mode=importlib

docs: .venv/installed
	$(BIN)/pip install -q -c constraints.txt -e '.[docs]'
	$(BIN)/zensical build --strict

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[dev]'
	touch $@
