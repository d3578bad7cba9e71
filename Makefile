PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find gmcop/_kernels -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')

.PHONY: demo test lint docs bench sanitize clean

demo: $(VENV)/.built  ## Write report.html for the Fort Collins weather
	$(BIN)/gmcop report --example fort-collins -o report.html

test: $(VENV)/.extra-test  ## Run the tests, and list those skipped with the reason
	$(BIN)/python -m pytest --numprocesses auto $(PYTEST_ARGS)

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.extra-docs  ## Build the manual's site in build/site, with Quarto
	$(BIN)/python -m docs.build

bench: $(VENV)/.extra-bench  ## Time gmcop beside its peers
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.default_path

# The instrumented build lives in a copy, so that it never replaces the ordinary one. Python itself
# is not instrumented: the runtime must be preloaded, and Python's own leaks ignored.
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
sanitize: $(VENV)/.extra-test  ## Run the kernel tests under AddressSanitizer and UBSan (GCC)
	rm -rf build/sanitize && mkdir -p build/sanitize
	tar -c --exclude='*.so' gmcop templates tests benchmarks setup.py pyproject.toml README.md LICENSE \
		| tar -x -C build/sanitize
	$(BIN)/pip install --quiet --upgrade setuptools Cython
	cd build/sanitize && CC="gcc $(SANITIZE)" GMCOP_DEBUG=1 GMCOP_OPENMP=1 \
		$(abspath $(BIN))/python setup.py --quiet build_ext --inplace
	cd build/sanitize && ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest --capture=sys tests/_kernels

clean:
	rm -rf $(VENV) build dist *.egg-info report.html
	find gmcop -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: pyproject.toml setup.py $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install --editable .
	touch $@

# Installing ".[extra]" would compile the kernels again, so the extra's list is read instead.
$(VENV)/.extra-%: $(VENV)/.built
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/pip install --requirement $@.txt
	touch $@
