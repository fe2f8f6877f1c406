# shellcheck shell=bash
# A daemon that stays in the benchmark's session, and so keeps its priority. It needs scratch.sh.
: "${mnt:?}"

# start_daemon DEVICE OPTIONS
start_daemon() {
    tephrafs -f "$1" "$mnt" -o "$2" &
    daemon=$!
    await_mount "$daemon"
}

stop_daemon() {
    tephractl unmount "$mnt"
    wait "$daemon"
}
