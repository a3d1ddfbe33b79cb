# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --quiet --prefer-binary \
    --only-binary numba,llvmlite,numpy,scipy
# Some pinned versions have no wheels for the newest Python, or for a Mac with an Intel processor.
install = $(PIP) -c constraints.txt -e $(1) 2>/dev/null || { \
    echo "The pinned versions cannot be installed here; trying the newest that can." >&2; \
    $(PIP) -e $(1); } || { \
    echo "fieldplan needs a package index, and wheels of its libraries for this Python. If pip" \
    "found none, use an earlier Python: make clean run PYTHON=python3.12" >&2; exit 1; }

.PHONY: run test lint openapi clean

# Start the service and solve an example through it. ARGS="--port 9000 --exit" is passed on.
run: $(VENV)/.installed
	@$(BIN)/fieldplan demo $(ARGS)

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 $(ARGS)

lint: $(VENV)/.installed-test $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Write openapi/openapi.json again, after a change to a route or a model.
openapi: $(VENV)/.installed
	$(BIN)/python -m service.api.write_spec openapi/openapi.json

clean:
	rm -rf $(VENV) build dist

# pip comes last into a new environment, so one that was left half made is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	    echo "fieldplan needs Python 3.11 or later. Name one: make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing fieldplan into $(VENV); the first time takes a few minutes."
	@$(call install,.)
	@$(BIN)/fieldplan compile
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	@echo "Installing the $* tools into $(VENV)."
	@$(call install,'.[$*]')
	@touch $@
