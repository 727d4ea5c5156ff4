# Each target sets up .venv itself. All that it needs is Python 3.11 or later.

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for python in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$python -c '$(IS_RECENT)' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint constraints

demo: .venv/.installed
	$(BIN)/ratecast demo

test: .venv/.installed-dev
	$(BIN)/pytest $(PYTEST_ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Pin what .venv holds now. To upgrade a package, install the new version there first.
constraints: $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	$(BIN)/python -m pip list --format=freeze --disable-pip-version-check \
		--exclude ratecast --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	$(if $(PYTHON),,$(error Found no Python 3.11 or later. Name one with PYTHON=/path/to/python))
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing ratecast into .venv. The first time, this takes a few minutes."
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing ratecast and its checks into .venv. The first time, this takes a few minutes."
	$(INSTALL) --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.installed
