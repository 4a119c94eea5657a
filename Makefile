# Each target makes the virtual environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(wildcard cython_src/*.* cython_src/*/*)

.PHONY: demo install test lint docs sanitize wheel oldest newest arm windows bench clean

demo: install
	$(BIN)/bumpcheck check examples/anglesite.cif
	$(BIN)/python examples/analyze_structure.py
	$(BIN)/python examples/unbump_then_relax.py

install: .venv/built

test: .venv/with-test
	$(BIN)/python -m pytest --numprocesses=auto --dist=worksteal

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint cython_src  # it runs pycodestyle by name
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/with-docs
	$(BIN)/mkdocs build
	@echo "Open site/index.html."

sanitize: .venv/with-test .venv/with-build
	.ci/sanitize

wheel: .venv/with-build
	.ci/wheel

oldest newest: | $(BIN)/python
	$(BIN)/python .ci/versions.py $@

arm windows: .venv/with-cross
	$(BIN)/python .ci/cross.py $@

bench: .venv/with-bench
	set -e; for name in headline pair_search shapes small_structures screening scaling accuracy \
		calculator guard lammps_wall repair rewriting by_cause real_repairs built_faults invariance ordering electrolytes auditing hydrogens molecules solving random_starts building profiles warnings_given light_atoms hard_solving; do \
		echo "== $$name"; $(BIN)/python benchmarks/$$name.py; done

clean:
	rm -rf .venv build dist output site *.egg-info bumpcheck/_kernels/*.so bumpcheck/_kernels/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"

.venv/built: $(SOURCES) | $(BIN)/python
	@echo "Installing the dependencies and compiling the kernels: a few minutes, once."
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/with-%: .venv/built
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
