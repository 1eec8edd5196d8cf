# Each target installs what it needs into $(VENV) first. ARGS goes on to the command.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable

.PHONY: paper test test-quick test-slurm test-lowest smoke smoke-lowest lint benchmark notebooks install
.PHONY: docs pictures test-all
.DELETE_ON_ERROR:

paper: install
	$(BIN)/simstudy paper $(ARGS)

test: $(VENV)/.with-dev
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal $(ARGS)

test-all: test

test-quick:
	$(MAKE) test ARGS='-m "not slow" $(ARGS)'

# As root on Debian: installs Slurm, and runs it as one node on loopback for as long as the test takes.
test-slurm: $(VENV)/.with-dev $(VENV)/.with-slurm
	bash tests/slurm/with-slurm $(BIN)/python -m pytest tests/slurm $(ARGS)

# The tests, on the lowest version of each dependency that pyproject.toml declares.
test-lowest: $(VENV)/lowest.txt
	$(MAKE) test VENV=$(VENV)/lowest PIP_FLAGS='$(PIP_FLAGS) --constraint $<'

# A short run of `paper`, and of `infer` on a simulated circuit, with no extra installed.
smoke: install
	rm -rf $(VENV)/smoke
	$(BIN)/simstudy paper replicas=2 n_jobs=1 progress=false out=$(VENV)/smoke/paper
	$(BIN)/simstudy lif weights=docs/example-circuit.csv duration_s=60 drive_mv=10 noise_mv=4 delay_ms=2 out=$(VENV)/smoke/circuit
	$(BIN)/simstudy infer data=$(VENV)/smoke/circuit/spikes.csv bin_ms=1 out=$(VENV)/smoke/infer

smoke-lowest: $(VENV)/lowest.txt
	$(MAKE) smoke VENV=$(VENV)/lowest-runtime PIP_FLAGS='$(PIP_FLAGS) --constraint $<'

lint: $(VENV)/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(VENV)/.with-bench
	$(BIN)/python benchmarks/run.py $(ARGS)

# The manual as a site, in build/docs. Any warning fails the build.
docs: $(VENV)/.with-docs
	$(BIN)/python docs/tools/config_page.py
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet $(ARGS) docs build/docs

# Runs the tutorial, prints its output, and makes its pictures again.
pictures: install
	$(BIN)/python docs/tools/tutorial.py

notebooks: $(VENV)/.with-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute --inplace notebooks/*.ipynb

install: $(VENV)/.installed

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/lowest.txt: pyproject.toml tests/lowest.py | $(VENV)/pyvenv.cfg
	$(BIN)/python tests/lowest.py > $@

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) '.[$*]'
	touch $@ $(VENV)/.installed
