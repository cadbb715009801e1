#!/usr/bin/env bash
# Builds target/postgresql-MAJOR-optrules_VERSION_ARCH.deb, which installs without Rust.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
DESTDIR=$root scripts/install.sh >/dev/null
# shellcheck source=scripts/common.sh
. scripts/common.sh

name=postgresql-$major-optrules
architecture=$(dpkg --print-architecture)
library=$root$("$pg_config" --pkglibdir)/optrules.so
strip --strip-unneeded "$library"
glibc=$(objdump -T "$library" | grep -oE 'GLIBC_[0-9.]+' | cut -d_ -f2 | sort -V | tail -n 1)

install -D -m 644 LICENSE "$root/usr/share/doc/$name/copyright"
cp -r README.md docs "$root/usr/share/doc/$name/"
size=$(du -sk "$root" | cut -f1)
mkdir "$root/DEBIAN"
cat >"$root/DEBIAN/control" <<CONTROL
Package: $name
Version: $version
Architecture: $architecture
Maintainer: The optrules developers
Installed-Size: $size
Depends: postgresql-$major, libc6 (>= $glibc), libgcc-s1
Section: database
Priority: optional
Description: optimized association rules for PostgreSQL $major
 Finds where an outcome happens: the best segments of a table, the best range
 of a number, and the best region of two, as SQL conditions with exact counts.
CONTROL

mkdir -p target
dpkg-deb --root-owner-group --build "$root" "target/${name}_${version}_$architecture.deb"
