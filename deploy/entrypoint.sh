#!/bin/sh
set -eu

# Kernels are cached for one kind of processor. Naming a common one lets the image's cache serve
# on any host, not only on the one that built it.
if grep -qw avx2 /proc/cpuinfo; then common=x86-64-v3; else common=generic; fi
export NUMBA_CPU_NAME="${NUMBA_CPU_NAME:-$common}" NUMBA_CPU_FEATURES="${NUMBA_CPU_FEATURES:-}"

# Another kind of processor adds to the cache, and the root file system may be read-only. With no
# room for a copy, the image's own is read. The cache is code, so the folder must be this user's.
if [ -z "${NUMBA_CACHE_DIR:-}" ]; then
    export NUMBA_CACHE_DIR=/opt/rrm/kernels
    for folder in /tmp/rrm-kernels /dev/shm/rrm-kernels; do
        mkdir -m 700 "$folder" 2>/dev/null || true
        if [ -O "$folder" ] && [ ! -L "$folder" ] \
            && cp -R /opt/rrm/kernels/. "$folder" 2>/dev/null; then
            NUMBA_CACHE_DIR="$folder"
            break
        fi
    done
fi
exec "$@"
