# Needs only Python 3.11+ and make. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint install clean

demo: install
	$(BIN)/dlrp solve town-10

install: $(VENV)/installed

test: $(VENV)/installed-test
	$(BIN)/python -m pytest $(PYTEST_ARGS)

# mypy cannot follow the folder mapping of pyproject.toml, so it reads a package made of links.
lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/dlrp
	cd build/typed/dlrp && ln -s "$(CURDIR)"/workbench/* . \
	    && for part in bridge heuristic instances mip; do ln -s "$(CURDIR)/$$part" .; done
	MYPYPATH=build/typed $(BIN)/mypy -p dlrp

clean:
	rm -rf $(VENV) build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
	    || { echo "dlrp needs Python 3.11 or later: make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@ $(VENV)/installed
