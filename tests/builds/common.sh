# shellcheck shell=bash
# What the checks of tests/builds/run share. They run in a scratch folder, with `source` and `builds` set.
: "${source:?}" "${builds:?}"

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Runs make on one of the build folders, free of the options that this script was itself started under.
make_in() {
    local folder=$1
    shift
    env -i PATH="$PATH" HOME="${HOME:-/}" make -s -j"$(nproc)" -C "$source" BUILD="$builds/$folder" "$@"
}

# build FOLDER OPTION... makes everything without a warning, and puts its programs first on PATH.
build() {
    local folder=$1 level=-O0
    shift
    [[ $folder != small ]] || level=-Os
    make_in "$folder" CC="${CC:-cc}" CFLAGS="$level -Werror" "$@" 2>make.log || fail "make $*: $(cat make.log)"
    PATH=$builds/$folder:$PATH
}

# refuses WORDS COMMAND... The command must fail without a crash, and say those words.
refuses() {
    local words=$1 output status=0
    shift
    output=$("$@" 2>&1) || status=$?
    ((status > 0 && status < 128)) || fail "$*: exit status $status: $output"
    [[ $output == *"$words"* ]] || fail "$*: expected '$words', and got: $output"
}

same() {
    [[ $1 == "$2" ]] || fail "expected '$1', and got '$2'"
}

# The shared libraries that a file names, without their versions.
libraries_of() {
    readelf -d "$1" | sed -n 's/.*NEEDED.*\[lib\([^.]*\)\..*/\1/p' | LC_ALL=C sort | xargs
}

# use DEVICE MKFS-OPTION... makes a volume from files, adds more through a mount, and reads them all back.
use() {
    local device=$1
    shift
    rm -rf "${device#sim:}" out
    mkfs.tephrafs -q -d tree "$@" "$device"
    tephrafs "$device" mnt
    cp -r tree mnt/copy
    tephractl unmount mnt
    fsck.tephrafs -n "$device" >/dev/null
    tephractl extract "$device" out >/dev/null
    diff -r tree out/copy
    diff -r -x copy tree out
}
