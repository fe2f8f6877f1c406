#!/usr/bin/env bash
# shellcheck disable=SC2154 # The variables are those of ../run, machine.sh, busybox.sh and debian.sh.
# An update on trial, through each initramfs. The host installs it, and after each boot reads how many tries are left.

# put_on_trial DEVICE TRIES FILE [COMMAND...]: the update writes "new" to that file, and runs the command on the mount.
put_on_trial() {
    local mounted=$scratch/mounted
    mkdir -p "$mounted"
    tephrafs "$1" "$mounted"
    tephractl update begin "$mounted"
    echo new >"$mounted/$3"
    (($# == 3)) || "${@:4}" "$mounted"
    tephractl update commit --tries "$2" "$mounted"
    umount "$mounted"
}

# update_has DEVICE KEY VALUE
update_has() {
    tephractl update status --json "$1" | tee "$scratch/status"
    grep -qE "\"$2\": *\"?$3\b" "$scratch/status" || { echo "The update's $2 is not $3." && return 1; }
}

# boot_to_versions VERSIONS ARGUMENTS
boot_to_versions() {
    start_machine 192 "$scratch/initramfs" "$2 rootfstype=tephrafs init=/rig/versions"
    shows "^versions: $1\$"
}

rig_busybox-trial() {
    local mode lower=$flash,size=16M upper=$flash,offset=16M
    make_busybox_system phram overlay fuse
    echo old | tee "$system/version" >"$system/version-upper"
    mkdir -p "$scratch/layers/upper"
    add_tephrafs root 16 "$system" --all-root
    add_tephrafs data 4 "$scratch/layers" --all-root

    for mode in ro rw; do
        put_on_trial "$lower" 2 version
        boot_to_versions 'new old' "root=mtd:root $mode"
        shows '^mtd:root: clean'
        update_has "$lower" tries_left 1
        boot_to_versions 'new old' "root=mtd:root $mode fsck.mode=skip"
        boot_to_versions 'old old' "root=mtd:root $mode"
        update_has "$lower" last undone
    done

    put_on_trial "$lower" 1 version
    put_on_trial "$upper" 2 upper/version-upper
    boot_to_versions 'new new' 'root=mtd:root tephrafs.overlay=mtd:data'
    boot_to_versions 'old new' 'root=mtd:root tephrafs.overlay=mtd:data'
    boot_to_versions 'old old' 'root=mtd:root tephrafs.overlay=mtd:data'

    tephractl snapshot create "$lower" factory
    put_on_trial "$lower" 1 version
    boot_to_versions 'old old' 'root=mtd:root rootflags=snapshot=factory'
    update_has "$lower" tries_left 1
    fsck.tephrafs -n "$lower"
    fsck.tephrafs -n "$upper"
}

# boot_to_version VERSION INITRAMFS ARGUMENTS
boot_to_version() {
    boot_from_tephrafs "$debian.$2" version "root=mtd:root $3"
    shows "^version: $1\$"
}

# enable_confirming ROOT
enable_confirming() {
    chroot "$1" systemctl enable tephrafs-confirm.service
}

rig_debian-trial() {
    flash_debian
    put_on_trial "$flash" 3 version
    boot_to_version new initramfs-tools ro
    update_has "$flash" tries_left 2
    boot_to_version new dracut 'rw fsck.mode=skip'
    update_has "$flash" tries_left 1
    boot_to_version new dracut-plain 'ro fsck.mode=skip'
    update_has "$flash" tries_left 0
    # shellcheck disable=SC2034 # It is for debian.sh. The count of boots in /state is undone with the rest.
    turn=0
    boot_to_version old initramfs-tools 'ro fsck.mode=skip'
    update_has "$flash" last undone

    put_on_trial "$flash" 1 version enable_confirming
    boot_to_version new initramfs-tools 'rw fsck.mode=skip'
    update_has "$flash" last kept
    boot_to_version new dracut 'ro fsck.mode=skip'
}
