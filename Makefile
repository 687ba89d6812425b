# Each target builds the virtual environment that it needs, from Python 3.11 or later alone.
PYTHON ?= python3
VENV ?= .venv
CHROMIUM ?= chromium
BIN := $(VENV)/bin

.PHONY: audit test lint api welfare baselines reference picture benchmarks

audit: $(VENV)/.installed
	$(BIN)/privmatch audit --out reports/latest

test: $(VENV)/.installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy docs/make_api_page.py
	$(BIN)/lint-imports

api: $(VENV)/.installed-test
	$(BIN)/python docs/make_api_page.py

welfare: $(VENV)/.installed
	$(BIN)/python -m benchmarks.welfare

baselines: $(VENV)/.installed
	$(BIN)/python -m benchmarks.welfare --rewrite

reference: $(VENV)/.installed
	rm -rf reports/reference
	$(BIN)/privmatch audit --thorough --out reports/reference

# Chromium starts as the superuser only without its sandbox.
picture:
	test -s reports/reference/report.html
	profile=$$(mktemp -d) && $(CHROMIUM) --headless --disable-gpu --disable-quic --no-first-run \
	    --disable-background-networking --disable-component-update --disable-sync \
	    $$(test "$$(id -u)" = 0 && echo --no-sandbox) --user-data-dir="$$profile" \
	    --hide-scrollbars --window-size=1080,748 --screenshot=docs/report.png \
	    reports/reference/report.html && rm -rf "$$profile"

benchmarks: $(VENV)/.installed-benchmark
	$(BIN)/python -m benchmarks.speed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "privmatch needs Python 3.11 or later; run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
