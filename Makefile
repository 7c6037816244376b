PYTHON ?= python3
BIN := .venv/bin
RUNTIME := .venv/.runtime
DEV := .venv/.dev

.PHONY: demo serve install test lint format openapi package-test bench bench-sharing bench-refinement bench-exact bench-telecommands validation

demo: $(RUNTIME)  ## start the service, plan the example, stop
	$(BIN)/python -m scripts.demo

serve: $(RUNTIME)  ## run the service on http://127.0.0.1:8000
	$(BIN)/rrm serve

install: $(DEV)  ## everything that development needs

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(RUNTIME): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(DEV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(RUNTIME)

test: $(DEV)  ## the test suite, with the kernels' array bounds checked
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(DEV)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

openapi: $(DEV)  ## regenerate api/openapi.json and its examples
	$(BIN)/python -m scripts.make_openapi

package-test: $(DEV)  ## install a wheel, and from git, and use each outside the checkout
	$(BIN)/python -m pytest checks/test_package.py

bench: $(DEV)  ## the paper's method against a plain transcription
	$(BIN)/python -m benchmarks.speed

bench-sharing: $(DEV)  ## shared beams and updates, beside the paper's method
	$(BIN)/python -m benchmarks.sharing

bench-refinement: $(DEV)  ## refinement's gains, beside MMSE
	$(BIN)/python -m benchmarks.refinement

bench-exact: $(DEV)  ## H-RRM against the exact solver
	$(BIN)/python -m benchmarks.exact

validation: $(DEV)  ## the paper's tables and figures, into out/reproduction
	$(BIN)/rrm reproduce --output out/reproduction

bench-telecommands: $(DEV)  ## the size of whole uploads and of differences
	$(BIN)/python -m benchmarks.telecommands
