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

# Sets what flashwork is told of a chip's size, and the counters that stand for its reads and its writes.
# shellcheck disable=SC2034 # They are for the caller.
choose_units() {
    case $1 in
    nand-128m) mib=128 read_unit=page_reads write_unit=page_programs ;;
    nor-4m) mib=4 read_unit=bytes_read write_unit=bytes_programmed ;;
    *) echo "There are no figures for $1." >&2 && exit 1 ;;
    esac
}

# For this script and all that it starts.
share_one_core() {
    taskset -pc "$(taskset -pc $$ | sed 's/.*[ ,-]//')" $$ >/dev/null
}

# await_mount PID
await_mount() {
    until mountpoint -q "$mnt"; do
        kill -0 "$1"
        sleep 0.02
    done
    stat -f "$mnt" >/dev/null
}
