# Each target installs what it needs into $(VENV) first. ARGS goes on to the command.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable

.PHONY: paper test test-slurm test-lowest lint benchmark notebooks install

paper: install
	$(BIN)/simstudy paper $(ARGS)

test: $(VENV)/.with-dev
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal $(ARGS)

# As root on Debian: installs Slurm, and runs it as one node on loopback for as long as the test takes.
test-slurm: $(VENV)/.with-dev $(VENV)/.with-slurm
	bash tests/slurm/with-slurm $(BIN)/python -m pytest tests/slurm $(ARGS)

# The tests, on the lowest version of each dependency that pyproject.toml declares.
test-lowest: $(VENV)/.with-dev
	$(BIN)/python tests/lowest.py > $(VENV)/lowest.txt
	$(MAKE) test VENV=$(VENV)/lowest PIP_FLAGS='$(PIP_FLAGS) --constraint $(VENV)/lowest.txt'

lint: $(VENV)/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(VENV)/.with-bench
	$(BIN)/python benchmarks/run.py $(ARGS)

notebooks: $(VENV)/.with-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute --inplace notebooks/*.ipynb

install: $(VENV)/.installed

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) '.[$*]'
	touch $@ $(VENV)/.installed
