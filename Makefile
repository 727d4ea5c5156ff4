# Each target sets up .venv itself. All that it needs is Python 3.11 or later, and Node.js for ESLint.

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for python in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$python -c '$(IS_RECENT)' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LOWEST := .venv-lowest/bin
GENERATOR := .venv/generator/bin/openapi-python-client
# A file's tests share servers, so they stay together. Each worker's services need cores too.
PARALLEL := --numprocesses 2 --dist loadfile
HAS_NODE := node -e 'process.exit(+(parseInt(process.versions.node) < 20))' && command -v npm

.PHONY: demo test docs coverage lowest lint eslint hooks constraints

demo: .venv/.installed
	$(BIN)/ratecast demo

test: .venv/.installed-dev $(GENERATOR)
	$(BIN)/pytest $(PARALLEL) $(PYTEST_ARGS)

docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

coverage: .venv/.installed-dev $(GENERATOR)
	$(BIN)/pytest $(PARALLEL) --cov --cov-report term --cov-report html $(PYTEST_ARGS)

# The tests, on the oldest version of each dependency that pyproject.toml allows.
# The oldest FastAPI's test client needs httpx, and uses a name that anyio has deprecated.
lowest: $(GENERATOR) | $(BIN)/pip
	$(BIN)/python -m venv --clear .venv-lowest
	$(LOWEST)/python -m pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/uv pip install --python $(LOWEST)/python --resolution lowest-direct \
		--requirements pyproject.toml --extra test --editable . "httpx>=0.28"
	$(LOWEST)/pytest $(PARALLEL) -W "ignore:The anyio.abc:DeprecationWarning" $(PYTEST_ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	@$(MAKE) --no-print-directory eslint

# Like a test that lacks a program, it is skipped, but not under CI.
eslint:
	@if ($(HAS_NODE)) >/dev/null 2>&1; then \
		$(MAKE) --silent node_modules/.package-lock.json && npm run --silent lint; \
	else \
		echo "JavaScript was not checked: ESLint needs Node.js 20.19 or later, and npm." >&2; \
		test "$$CI" != true; \
	fi

hooks: .venv/.installed-dev
	$(BIN)/pre-commit install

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

# A test generates a client with it. It needs an older Typer than ours, so it lives apart.
$(GENERATOR): | $(BIN)/pip
	$(BIN)/python -m venv .venv/generator
	$(@D)/python -m pip install --quiet --disable-pip-version-check openapi-python-client==0.29.1

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund
