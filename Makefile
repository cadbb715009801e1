# PG_CONFIG names the server to build for. PYTEST and BENCH pass arguments on.
PG_CONFIG ?= pg_config
export PG_CONFIG

VENV := target/venv
PYTHON := PYTHONPATH=scripts $(VENV)/bin/python

.PHONY: all install package demo psql test test-core test-server test-pg16 test-pg17 test-pg18 \
	test-releases test-superset lint bench fuzz fuzz-parsers fuzz-tables clean
.NOTPARALLEL:

# A prerequisite sees these too, so the first step asks for all that is missing.
demo psql: NEEDS = server python
test test-server: NEEDS = build server clients browser python:tests

all:
	@scripts/deps.sh build $(NEEDS)
	@scripts/cargo.sh build --release --lib

install:
	@scripts/install.sh

package:
	@scripts/package.sh

demo psql: all
	@scripts/deps.sh $(NEEDS)
	@$(PYTHON) scripts/demo.py $@

test: test-core test-server

test-core:
	@scripts/deps.sh compiler $(NEEDS)
	cargo test --locked --no-default-features --test core

test-server: all
	@scripts/deps.sh $(NEEDS)
	$(PYTHON) -m pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(PYTEST)

test-pg16 test-pg17 test-pg18: test-pg%:
	config=$$(scripts/server.sh $*) && $(MAKE) test-server PG_CONFIG="$$config"

test-releases: package
	@scripts/deps.sh server python:tests
	@scripts/releases.sh
	$(PYTHON) -m pytest tests/releases $(PYTEST)

test-superset: all
	@scripts/deps.sh server browser python:tests
	$(PYTHON) -m pytest tests/superset $(PYTEST)

lint:
	@scripts/deps.sh build shellcheck python:tests python:lint
	$(PYTHON) scripts/layers.py
	cargo fmt --check
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	scripts/cargo.sh clippy --release --all-targets -- -D warnings
	cargo clippy --locked --manifest-path fuzz/Cargo.toml -- -D warnings
	shellcheck .ci/run scripts/*.sh
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy

bench: all
	@scripts/deps.sh server python:tests python:bench
	$(PYTHON) benches/run.py $(BENCH)

FUZZ_SECONDS ?= 600
FUZZ_SEED ?= $(shell date +%s)
fuzz: fuzz-parsers fuzz-tables

fuzz-parsers:
	@scripts/fuzz.sh $(FUZZ_SECONDS)

fuzz-tables: all
	@scripts/deps.sh server python:tests
	DIFFERENTIAL_SEED=$(FUZZ_SEED) DIFFERENTIAL_SECONDS=$(FUZZ_SECONDS) \
		$(PYTHON) -m pytest tests/server/test_differential.py

clean:
	rm -rf target fuzz/target
