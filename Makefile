# Every target first creates the environment in VENV if it is missing or out of date.
# An environment of your own, such as VENV="$CONDA_PREFIX", is used as it is.
PYTHON ?= python3
VENV ?= .venv
# Recipes read these from the shell's environment, so they may hold spaces and quotes.
export PYTHON VENV PAGE SET WITH
RUN := PATH="$$(cd "$$VENV" && pwd)/bin:$$PATH" TQDM_DISABLE=1
# Batches of draws free large arrays and ask for them again, so tell glibc to keep them.
# Benchmarks run without this, as a user's program would.
BUILD := $(RUN) MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456

.PHONY: book test lint check refresh simulations run bench pdf lab spark oldest clean
.PHONY: environment pins
.NOTPARALLEL:

book: environment
	@$(BUILD) python -m bookkit book

test: lint book
	@echo "==> Testing the library and the built book"
	$(BUILD) OMP_NUM_THREADS=1 pytest -n 2 --dist loadgroup
	@echo "==> Comparing every notebook with its stored outputs"
	$(BUILD) OMP_NUM_THREADS=1 pytest -n 2 --dist loadscope --nbval --nbval-current-env -q book notebooks

lint: environment
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

# make check PAGE=learn/effects, or make check SET=coverage
check: environment
	@$(BUILD) python -m bookkit check "$${PAGE:-$$SET}"

# Rewrites the outputs stored in the tracked notebooks.
refresh: environment
	@$(BUILD) python -m bookkit refresh

simulations: environment
	@$(BUILD) python -m bookkit simulations

# make run SET=market-printed WITH="draws=500 other_responses=[0.2, 1]"
run: environment
	@$(BUILD) python -m bookkit run "$$SET" "$$WITH"

# Rewrites the tracked measurements in book/measured.
bench: environment
	$(RUN) python -m bookkit.build.bench $$SET

pdf: environment
	@$(BUILD) python -m bookkit pdf

lab: environment
	$(RUN) jupyter lab --FileContentsManager.preferred_dir=book

# With PySpark and Java, `make test` also tests Spark tables.
spark: environment
	$(RUN) python -m pip install -c constraints.txt pyspark

# The library's tests, on the oldest dependencies that pyproject.toml allows.
# Left out: those versions load more modules, and that pyarrow has no type for DuckDB's
# 128-bit integers, and saves a time of day in Parquet as one in UTC.
NEED_NEWER := loads_no_slow_module or (lossless_conversion and hugeint) \
	or (parquet and times and day)
oldest:
	"$$PYTHON" -m venv --clear _build/oldest
	sed -n 's/^    "\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > _build/oldest/pins.txt
	_build/oldest/bin/pip install -c _build/oldest/pins.txt -e ".[test]" \
	  beautifulsoup4 filelock ipython papermill statsmodels
	_build/oldest/bin/pytest -n 2 --dist loadgroup --ignore tests/book \
	  -k "not ($(NEED_NEWER))"

# Whether the pins resolve, from wheels alone, on each Python and platform.
pins:
	"$$PYTHON" -m venv _build/pins && _build/pins/bin/pip install -q uv
	for python in 3.11.2 3.12 3.13 3.14; do for platform in x86_64-manylinux_2_28 \
	  aarch64-manylinux_2_28 x86_64-apple-darwin aarch64-apple-darwin windows; do \
	    _build/pins/bin/uv pip compile -q pyproject.toml --extra book --extra test \
	      -c constraints.txt --only-binary :all: --python-version $$python \
	      --python-platform $$platform > /dev/null || exit 1; \
	    echo "resolved: $$python $$platform"; done; done

clean:
	rm -rf _build

environment:
	@"$$PYTHON" bookkit/build/environment.py "$$VENV"
