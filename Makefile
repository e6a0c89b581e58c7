PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt
# pip compiles only what it copies, and Python may be set never to write bytecode itself.
COMPILE = $(BIN)/python -m compileall -q regionalsim grids flows
GEFS_TESTS = $(or $(wildcard tests/*/*/test_gefs*.py),$(error The tests of gefs are missing))
UV ?= uv
LOWEST = build/lowest
QGIS ?= build/qgis

.PHONY: demo quick test test-libraries container-test month-test qgis-test lint docs benchmark constraints lowest

demo: $(VENV)/installed
	$(BIN)/regionalsim demo --out demo

quick: $(VENV)/installed-for-tests
	$(BIN)/python -m pytest -n 2 -m "not slow"

test: $(VENV)/installed-for-tests
	$(BIN)/python -m pytest -n 2

# The tests that depend most on the versions of zarr and xarray, which are newer on Python 3.12.
# Without icechunk those of GEFS would skip, and so pass.
test-libraries: $(VENV)/installed-for-tests
	$(BIN)/python -c "import icechunk"
	$(BIN)/python -m pytest $(GEFS_TESTS) tests/grids/gis tests/grids/weather/test_providers.py \
		tests/project/test_stored_formats.py

# These three are too slow for CI. CONTRIBUTING.md says what each needs.
container-test: $(VENV)/installed-for-tests
	$(BIN)/python -m pytest -s tests/long/container.py

month-test: $(VENV)/installed-for-tests
	$(BIN)/python -m pytest -s tests/long/month.py

qgis-test: $(VENV)/installed-for-tests | $(QGIS)/bin/qgis
	CI=true QGIS_PYTHON=python micromamba run -p $(abspath $(QGIS)) \
		$(abspath $(BIN))/python -m pytest tests/flows/report/test_gis.py -k "qgis or ticking or names or districts"

$(QGIS)/bin/qgis:
	micromamba create -y -p $(abspath $(QGIS)) -c conda-forge qgis=3.44

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# A broken link, or a page that the menu lacks, fails the build.
docs: $(VENV)/installed-for-tests
	$(BIN)/mkdocs build --strict

benchmark: $(VENV)/installed-for-tests
	$(BIN)/python -m tests.benchmark

# Ten minutes each.
.PHONY: fuzz
fuzz: $(VENV)/installed-for-tests
	$(BIN)/python -m tests.fuzz.text_tables
	$(BIN)/python -m tests.fuzz.dbf
	$(BIN)/python -m tests.fuzz.netcdf3

# Needs npm, Chromium and Firefox.
.PHONY: test-browsers
test-browsers: $(VENV)/installed-for-tests
	npm install --silent --prefix build/browsers axe-core@4 puppeteer-core@24
	$(BIN)/python -m pytest tests/flows/report/check_browsers.py

# uv reads one wheel of eccodes for every system, and so misses the library that it needs outside Windows.
constraints:
	echo 'eccodeslib; sys_platform != "win32"' | \
	$(UV) pip compile --quiet pyproject.toml - --all-extras --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make constraints" --output-file constraints.txt $(UPGRADE)

# Exact pins, since a resolver that only prefers the lowest passes over a bound that cannot be met.
lowest:
	$(UV) venv --quiet --clear --python 3.11 $(LOWEST)
	sed -nE 's/.*"([A-Za-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml > $(LOWEST)/pins.txt
	$(UV) pip install --quiet --python $(LOWEST) --compile-bytecode --constraint $(LOWEST)/pins.txt -e '.[test]'
	$(LOWEST)/bin/python -m pytest -n 2 -m "not slow"
	$(LOWEST)/bin/regionalsim demo --out $(LOWEST)/demo

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	$(COMPILE)
	touch $@

$(VENV)/installed-for-tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test]'
	$(COMPILE)
	touch $@ $(VENV)/installed
