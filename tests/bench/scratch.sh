# shellcheck shell=bash
# What the benchmarks share: a scratch folder in RAM with a mount point, and the list of scenarios.

scratch=$(mktemp -d "${TMPDIR:-/dev/shm}/tephra-bench-XXXXXX")
mnt=$scratch/mnt
mkdir "$mnt"

clean_up() {
    fusermount3 -uqz "$mnt" 2>/dev/null || true
    rm -rf --one-file-system "$scratch"
}
trap clean_up EXIT

# Prints the phases of a scenario, in order.
phases_of() {
    case $1 in
    seq | small | bigdir | log | config) echo "$1-write $1-read" ;;
    uniform | hot) echo "fill $1-write $1-read" ;;
    capacity | copy) echo "$1" ;;
    cut) echo "fill cut" ;;
    *) echo "There is no scenario named $1." >&2 && return 1 ;;
    esac
}
