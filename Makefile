PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: figure1 test test-slow lint benchmark pictures

figure1: $(VENV)/.installed
	$(BIN)/truncmil run configs/figure1.yaml
	$(BIN)/truncmil plot results/figure1

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m slow

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check . .ci
	$(BIN)/ruff format --check . .ci
	$(BIN)/mypy

benchmark: $(VENV)/.installed-rivals
	$(BIN)/python -m benchmarks.peers

# The manual's pictures: all of them, or those named, as in `make pictures ONLY="cir lorenz"`.
pictures: $(VENV)/.installed
	$(BIN)/python -m docs.draw $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
