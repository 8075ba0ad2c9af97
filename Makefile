# Needs only Python 3.11+ and make. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint docs links install clean

demo: install
	$(BIN)/dlrp solve town-10

install: $(VENV)/installed links

# The tests start many processes, and without stored bytecode each takes a second longer.
test: $(VENV)/installed-test links
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -m "not slow" $(PYTEST_ARGS)

test-slow: $(VENV)/installed-test links
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -m slow $(PYTEST_ARGS)

lint: $(VENV)/installed-lint links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/src $(BIN)/lint-imports --no-cache

docs: $(VENV)/installed-docs links
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo 'Open site/index.html'

# Editors and mypy cannot follow the folder mapping of setup.py, so they read a package of links.
links:
	@rm -rf build/src && mkdir -p build/src/dlrp
	@for part in workbench/*.* workbench/[a-z]*/ bridge heuristic instances mip; do \
	    ln -s "../../../$${part%/}" build/src/dlrp/; done

clean:
	rm -rf $(VENV) build dist site *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
	    || { echo "dlrp needs Python 3.11 or later: make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml setup.py | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml setup.py | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@ $(VENV)/installed
