# shellcheck shell=bash disable=SC2034
# What the build scripts share: the server that PG_CONFIG names, and where its build goes.

pg_config=$(command -v "${PG_CONFIG:-pg_config}") ||
    { echo "${PG_CONFIG:-pg_config} was not found. Run make first, or set PG_CONFIG." >&2 && exit 1; }
major=$("$pg_config" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
if ! grep -q "^pg$major = " Cargo.toml; then
    echo "optrules builds for PostgreSQL 15 to 18, but $pg_config is of version $major." >&2
    exit 1
fi
build_dir=target/pg$major
version=$(sed -nE "s/^default_version = '(.*)'/\1/p" optrules.control)
