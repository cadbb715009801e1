#!/usr/bin/env bash
# Runs the fuzz targets side by side for the given seconds, starting from samples.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/deps.sh compiler python
export PATH=$PWD/target/tools/bin:$PATH
command -v cargo-fuzz >/dev/null || cargo install --quiet --locked --root target/tools cargo-fuzz

mkdir -p fuzz/corpus/{text,binary,written}
python3 scripts/fuzz_corpus.py
split --lines 1 tests/core/written.txt fuzz/corpus/written/
# The parsers have no unsafe code, so no sanitizer is needed, and stable Rust will do.
cargo fuzz build --sanitizer none --debug-assertions
runs=()
for target in text binary written; do
    cargo fuzz run --sanitizer none --debug-assertions "$target" -- \
        -max_total_time="$1" -malloc_limit_mb=16 -verbosity=0 -print_final_stats=1 &
    runs+=($!)
done
for run in "${runs[@]}"; do wait "$run"; done
