# Every target makes what it needs, inside $(VENV) and build/. See docs/contributing.md.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
ARGS ?=
# The instruction sets to build for: best (this machine's), or all.
VARIANTS ?= best

export PATH := $(abspath $(VENV))/bin:$(PATH)
RUN := $(VENV)/bin/python -m
INSTALL := $(RUN) pip install --quiet
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f ! -name '*.pyc')
CPP_FILES := $(shell find cpp tests bench -name '*.cpp' -o -name '*.hpp')
SITE_PACKAGES = $$($(VENV)/bin/python -c 'import site; print(site.getsitepackages()[0])')
CONFIGURE = $(VENV)/bin/cmake -S . -G Ninja -DCMAKE_PREFIX_PATH="$(SITE_PACKAGES)" \
	-DMAXDET_VARIANTS=best -DMAXDET_TESTS=ON
TEST_CORE = $(VENV)/bin/cmake --build build/$@ --parallel $(JOBS) && \
	$(VENV)/bin/ctest --test-dir build/$@ --output-on-failure --no-tests=error

.PHONY: run test install dev lint tidy format sanitize asan tsan clang arm planted raw-units cvxpy-suite bench figures wheel clean
.PRECIOUS: $(VENV)/%.group

run: install
	$(VENV)/bin/python examples/quickstart.py

test: install $(VENV)/test.group
	$(RUN) pytest $(ARGS)

install: $(VENV)/installed-$(VARIANTS)

dev: $(VENV)/build.group
	rm -f $(VENV)/installed-*
	$(INSTALL) --no-build-isolation -Cbuild-dir=build/dev -Ccmake.define.MAXDET_VARIANTS=best \
		-Ccmake.define.MAXDET_UNITY=OFF -e .

lint: $(VENV)/lint.group
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(VENV)/bin/clang-format --dry-run --Werror $(CPP_FILES)

tidy: $(VENV)/lint.group $(VENV)/build.group
	$(CONFIGURE) -B build/tidy -DMAXDET_UNITY=OFF -DMAXDET_BENCH=ON -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
	printf '%s\n' $(filter %.cpp,$(CPP_FILES)) | \
		xargs -n 1 -P $(JOBS) $(VENV)/bin/clang-tidy -p build/tidy --quiet --warnings-as-errors='*'

format: $(VENV)/lint.group
	$(RUN) ruff check --fix-only .
	$(RUN) ruff format .
	$(VENV)/bin/clang-format -i $(CPP_FILES)

sanitize: asan tsan
asan: SANITIZERS = address,undefined
tsan: SANITIZERS = thread
asan tsan: $(VENV)/build.group
	$(CONFIGURE) -B build/$@ -DMAXDET_PYTHON=OFF -DMAXDET_SANITIZE=$(SANITIZERS)
	export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1; $(TEST_CORE)

# The core's tests under other toolchains. docs/contributing.md names the packages that they need.
clang: TOOLCHAIN = -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS=-stdlib=libc++
arm: TOOLCHAIN = -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
	-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
	'-DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64;-L;/usr/aarch64-linux-gnu'
clang arm: $(VENV)/build.group
	$(CONFIGURE) -B build/$@ -DMAXDET_PYTHON=OFF $(TOOLCHAIN)
	$(TEST_CORE)

build/kernels/kernels: $(SOURCES) $(wildcard bench/native/*.cpp) $(VENV)/build.group
	$(CONFIGURE) -B $(@D) -DMAXDET_PYTHON=OFF -DMAXDET_BENCH=ON
	$(VENV)/bin/cmake --build $(@D) --parallel $(JOBS) --target kernels products

planted: install
	$(RUN) tests.planted_survey $(ARGS)

raw-units: install
	$(RUN) tests.raw_units.survey $(ARGS)

cvxpy-suite: install $(VENV)/test.group
	$(RUN) tests.cvxpy_suite $(ARGS)

bench: install $(VENV)/bench.group
	$(RUN) bench $(ARGS)

figures: install $(VENV)/bench.group
	$(RUN) bench.paper

# `build` makes the wheel from the source distribution, which checks that too.
wheel: $(VENV)/package.group
	rm -rf dist wheelhouse
	$(RUN) build
	$(RUN) auditwheel repair --wheel-dir wheelhouse dist/*.whl

clean:
	rm -rf build dist wheelhouse $(VENV)/installed-*

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# A dependency group of pyproject.toml; pip has known of groups since 25.1.
$(VENV)/%.group: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) 'pip>=25.1'
	$(INSTALL) --group $*
	touch $@

$(VENV)/installed-%: $(SOURCES) $(VENV)/build.group
	@echo 'Building and installing maxdet_native; the first time takes a few minutes.'
	rm -f $(VENV)/installed-*
	$(INSTALL) --no-build-isolation -Cbuild-dir=build/$* -Ccmake.define.MAXDET_VARIANTS=$* .
	touch $@
