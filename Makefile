PYTHON ?= python3
BIN := .venv/bin
RUNTIME := .venv/.runtime
TEST := .venv/.test
DEV := .venv/.dev
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist worksteal
PIN := $(BIN)/uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --no-header
LIST_EXTRA := import sys, tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*project['optional-dependencies'][sys.argv[1]], sep='\n')

.PHONY: demo example serve help install test stress test-bounds corpus lint format openapi pins checks contract clients yamcs image-test \
	validation pictures bench-replay bench bench-features bench-service bench-method bench-limits

demo: $(RUNTIME)  ## start the service, plan the example, stop
	$(BIN)/python -m scripts.demo

example: $(RUNTIME)  ## start the service, run the example NMS against it, stop
	$(BIN)/python -m scripts.nms_example

serve: $(RUNTIME)  ## run the service on http://127.0.0.1:8000
	$(BIN)/rrm serve

help:  ## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1: /p' Makefile

install: $(DEV)  ## everything that development needs

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(RUNTIME): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(TEST): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	@touch $@ $(RUNTIME)

$(DEV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,tools]'
	@touch $@ $(RUNTIME) $(TEST)

test: $(TEST)  ## every feature's tests, but for those marked `stress`
	$(PYTEST) -m 'not stress'
	@echo 'The slowest tests were left out: `make stress` runs them.'

stress: $(TEST)  ## those: 200 mixed requests, overloads, large plans and extreme input
	$(PYTEST) -m stress

test-bounds: $(TEST)  ## both, with the kernels' array bounds checked; run it after changing a kernel
	NUMBA_BOUNDSCHECK=1 $(PYTEST)

corpus: $(TEST)  ## plan 80 mixed requests, and fail if quality has fallen below the stored results
	$(BIN)/python -m benchmarks.corpus

lint: $(DEV)  ## ruff, mypy and the import rules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(DEV)  ## apply ruff
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

openapi: $(DEV)  ## regenerate api/openapi.json and its examples
	$(BIN)/python -m scripts.make_openapi

pins: $(DEV)  ## pin the image's dependencies again
	$(BIN)/python -m pip install --quiet uv
	$(PIN) pyproject.toml -o deploy/requirements.txt
	for extra in atmosphere plot; do \
		$(BIN)/python -c "$(LIST_EXTRA)" $$extra \
		| $(PIN) - --constraint deploy/requirements.txt -o deploy/requirements-$$extra.txt || exit; \
	done
	echo hatchling | $(PIN) - -o deploy/build-requirements.txt

checks: $(DEV)  ## packaging, manifests, contract, the Python client, the console and the proxy; needs Chromium and nginx
	$(BIN)/python -m pytest checks --ignore checks/test_image.py --ignore checks/test_yamcs.py \
		-k 'not typescript and not java'

contract: $(DEV)  ## Schemathesis at length
	EXAMPLES=120 PHASES=examples,coverage,fuzzing $(BIN)/python -m pytest checks/test_contract.py

clients: $(DEV)  ## generated Python, TypeScript and Java clients; needs Node and a JDK
	$(BIN)/python -m pip install --quiet --editable '.[clients]'
	$(BIN)/python -m pytest checks/test_clients.py

yamcs: $(DEV)  ## the XTCE definition and command lists, in Yamcs's own code; needs a JDK, 17 or later
	$(BIN)/python -m pip install --quiet --editable '.[yamcs]'
	$(BIN)/python -m pytest checks/test_yamcs.py

image-test: $(DEV)  ## build the image and run the Compose file; needs DOCKER_HOST, or root on Debian
	$(BIN)/python -m pytest -s checks/test_image.py

validation: $(TEST)  ## the paper's tables and figures, into out/reproduction
	$(BIN)/rrm reproduce --output out/reproduction

pictures: $(DEV)  ## redraw the pictures of the console and of a replay's report; needs Chromium
	$(BIN)/python -m scripts.draw_console
	$(BIN)/python -m scripts.draw_replay

bench: $(TEST)  ## 4 to 48 beams: times, memory and sizes of plans and updates, and long runs
	$(BIN)/python -m benchmarks sizing

bench-replay: $(TEST)  ## two stormy hours and a whole day, for 3,000 terminals; slow
	$(BIN)/python -m benchmarks replay

bench-features: $(TEST)  ## what features and antenna designs cost; redraws the plot of saved power
	$(BIN)/python -m benchmarks features

bench-service: $(TEST)  ## large plans, and the service's start and overload
	$(BIN)/python -m benchmarks service

bench-method: $(TEST)  ## speed, shared beams and refinement, against the paper's method
	$(BIN)/python -m benchmarks method

bench-limits: $(TEST)  ## the costliest requests within the limits, and passes in low orbits; slow
	$(BIN)/python -m benchmarks limits
