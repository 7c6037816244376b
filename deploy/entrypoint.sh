#!/bin/sh
set -eu

# Kernels are cached for one kind of processor. Naming a common one lets the image's cache serve
# on any host, not only on the one that built it.
if grep -qw avx2 /proc/cpuinfo; then common=x86-64-v3; else common=generic; fi
export NUMBA_CPU_NAME="${NUMBA_CPU_NAME:-$common}" NUMBA_CPU_FEATURES="${NUMBA_CPU_FEATURES:-}"

# numba reads a cache only where it could also write, and the root file system may be read-only.
if [ -z "${NUMBA_CACHE_DIR:-}" ]; then
    for folder in /tmp /dev/shm; do
        if mkdir -p "$folder/rrm-kernels" 2>/dev/null; then
            export NUMBA_CACHE_DIR="$folder/rrm-kernels"
            cp -R /opt/rrm/kernels/. "$NUMBA_CACHE_DIR"
            break
        fi
    done
fi
exec "$@"
