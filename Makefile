# Each target first sets up .venv from the pinned requirements, if it needs to.
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LOGGED := >.venv/pip.log 2>&1 || { tail -n 20 .venv/pip.log; echo "The log is .venv/pip.log"; exit 1; }
# VERBOSE=1 shows all that Snakemake says.
BUILD := $(BIN)/glmlib build --cores $(CORES) $(if $(VERBOSE),--verbose)

.PHONY: reports appendix test test-all check docs bench lock clean

reports: .venv/ready
	@$(BUILD)

appendix: .venv/ready
	@$(BUILD) appendix
	@echo "Open $(CURDIR)/reports/appendix/appendix.html"

test: .venv/ready
	$(BIN)/python -m pytest -q -n auto --dist worksteal

# Adds whole builds, the wheel, the browser and R. Chromium and Rscript must be on the PATH.
test-all: .venv/ready-check
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m ""

check: .venv/ready-check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint

docs: .venv/ready-check
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site
	@echo "Open $(CURDIR)/site/index.html"

bench: .venv/ready .venv/release/ready
	$(INSTALL) --constraint requirements.lock --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)

# Needs uv. The locks hold names and versions only.
LOCK := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(LOCK) --extra test --output-file requirements.lock
	$(LOCK) --extra check --constraint requirements.lock --output-file requirements-check.lock

clean:
	rm -rf results logs reports/html reports/appendix reports/documents site .snakemake

.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "glmlib needs Python 3.11 or later: make PYTHON=...")'
	@echo "Setting up .venv, which takes a minute or two the first time"
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(INSTALL) --requirement requirements.lock $(LOGGED)
	@$(INSTALL) --no-deps --editable . $(LOGGED)
	@$(BIN)/python -m compileall -q glmlib
	@touch $@

.venv/ready-check: .venv/ready requirements-check.lock
	@$(INSTALL) --requirement requirements-check.lock $(LOGGED)
	@touch $@

# The release that the benchmarks race against, with its own pinned requirements.
.venv/release/ready:
	@mkdir -p $(@D)/source && git archive 0d1ead9 | tar -x -C $(@D)/source
	@$(MAKE) --no-print-directory -C $(@D)/source .venv/ready
	@touch $@
