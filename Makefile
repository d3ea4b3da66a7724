PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# The folders install as one package of links, which is laid again whenever a file is added or removed.
PACKAGED := $(shell find app consumers domain examples feeds formats ledger packs projections tariffs -type f -not -name '*.pyc' | sort | cksum | cut -d' ' -f1)
EDITABLE := --no-build-isolation --config-settings editable_mode=strict -e

.PHONY: demo test test-fast lint setup services services-stop bench chaos

demo: .venv/linked-$(PACKAGED)
	@$(BIN)/tollbook demo

test: setup
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# Every rule and tariff, with no server, browser or subprocess.
test-fast: setup
	$(BIN)/pytest -n 2 tests/domain tests/tariffs -m "not slow" -k "not postgresql" $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p tollbook -p benchmarks -p deploy
	$(BIN)/lint-imports

setup: .venv/tools .venv/linked-$(PACKAGED)

services:
	@$(PYTHON) -m deploy.local.services start

services-stop:
	@$(PYTHON) -m deploy.local.services stop

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

chaos: setup
	$(BIN)/python -m tests.deploy.chaos $(ARGS)

.venv/created:
	@echo "Setting up .venv" >&2
	@$(PYTHON) -m venv .venv && $(PIP) 'setuptools>=77' && touch $@

.venv/tools: pyproject.toml .venv/created
	@$(PIP) $(EDITABLE) '.[dev]' && touch $@

.venv/linked-$(PACKAGED): pyproject.toml .venv/created
	@rm -rf .venv/linked-* *.egg-info && $(PIP) $(EDITABLE) . && touch $@
