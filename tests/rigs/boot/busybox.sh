#!/usr/bin/env bash
# shellcheck disable=SC2154 # The variables are those of ../run and machine.sh.
# A busybox system, booted through the minimal initramfs. Each boot checks what the one before left, and then ends in
# one of the ways in busybox/cases.

system=$scratch/system

# pack_initramfs OPTION...
pack_initramfs() {
    "$here/../../tools/boot/tephrafs-initramfs" -p "$build/static" -k "$out"/kernel/lib/modules/* \
        -m softdog "$@" "$scratch/initramfs"
}

make_busybox_system() {
    local file
    rm -rf "$system"
    mkdir -p "$system"/{bin,dev,etc,proc,sys,tmp,var/log}
    cp "$(command -v busybox)" "$system/bin/"
    busybox --list | grep -vx busybox | while read -r file; do ln -s busybox "$system/bin/$file"; done
    ln -s bin "$system/sbin"
    # Debian's busybox has no killall5.
    install "$(command -v killall5)" "$system/bin/"
    ldd "$system/bin/killall5" | grep -o '/[^ ]*' | while read -r file; do install -D "$file" "$system$file"; done
    cp -r "$here/boot/busybox" "$system/rig"
    cp "$here/boot/saver" "$system/rig/"
    cp /usr/share/zoneinfo/UTC "$system/etc/localtime"
    echo '::once:/rig/start' >"$system/etc/inittab"
    echo 0 >"$system/state"
    mkdir "$system/old" && touch "$system"/old/{deleted,renamed}
    # It does not compress, so its first bytes can be found on the flash.
    { echo 'The flash fails here.' && dd if="$out/vmlinuz" bs=4000 skip=500 count=1 status=none; } >"$system/fragile"

    pack_initramfs "${@/#/-m}"
    turn=0
    new_flash
}

# boot_busybox CASE ARGUMENTS
boot_busybox() {
    turn=$((turn + 1))
    echo "Boot $turn ends with: $1"
    start_machine 192 "$scratch/initramfs" "$2 softdog.soft_panic=1 softdog.soft_margin=300 case=$1 turn=$turn"
    shows "^boot $turn found its state"
    shows "^case passed: $1"
    lacks '^case failed'
}

# With no commit timer, only what the case does can have put a change on flash.
rig_busybox() {
    local case offset root='root=mtd:root rootfstype=tephrafs rootflags=commit=0'
    make_busybox_system phram fuse
    add_tephrafs root 16 "$system" --all-root
    for case in shutdown killall reset memory; do
        boot_busybox "$case" "$root rw"
        shows '^mtd:root: clean'
        fsck.tephrafs -n "$flash"
    done

    offset=$(grep -abo 'The flash fails here' "$flash" | cut -d: -f1)
    printf X | dd of="$flash" bs=1 seek="$offset" conv=notrunc status=none
    boot_busybox fault "$root ro"
    shows '^/fragile: '
    boot_busybox none "$root rw fsck.mode=skip"
    lacks '^/fragile: '
    boot_busybox none "$root rw fsck.repair=yes"
    shows '^/fragile: .*repaired'
    fsck.tephrafs -n "$flash"
}

# The first boot has its key in the initramfs. The second must ask, and gets it typed on the console.
rig_encrypted-root() {
    local root='root=mtd:root rootfstype=tephrafs rw'
    printf 'open sesame' >"$scratch/key"
    make_busybox_system phram fuse
    add_tephrafs root 16 "$system" --all-root --encrypt --key-file "$scratch/key" --stretch-memory 1M
    mv "$scratch/initramfs" "$scratch/keyless"
    pack_initramfs -m phram -m fuse -K "$scratch/key"
    boot_busybox reset "$root"
    shows 'mtd:root: clean'

    mv "$scratch/keyless" "$scratch/initramfs"
    prompt='Passphrase for mtd:root: ' answer='open sesame' boot_busybox shutdown "$root rootflags=ask-passphrase"
    shows 'mtd:root: clean'
    lacks 'sesame'
    fsck.tephrafs -n --key-file "$scratch/key" "$flash"
    if grep -aq 'The flash fails here' "$flash"; then echo 'The flash holds a file in the clear.' && return 1; fi
}

# OpenWrt's layout: a squashfs, with a volume for the changes.
rig_overlay-root() {
    local case
    make_busybox_system phram mtdblock squashfs overlay fuse
    mksquashfs "$system" "$scratch/squashfs" -quiet -no-progress -noappend -all-root
    mkdir -p "$scratch/empty"
    add_partition rom 4 "$scratch/squashfs"
    add_tephrafs data 4 "$scratch/empty" --all-root
    for case in shutdown killall reset fill fill empty none; do
        boot_busybox "$case" 'root=/dev/mtdblock0 rootfstype=squashfs tephrafs.overlay=mtd:data tephrafs.overlayflags=commit=0'
        fsck.tephrafs -n "$flash,offset=4M"
    done
}

# The control, which shows that the cases ask nothing that a file system in the kernel cannot do. UBI refuses phram,
# so it gets the same memory as a disk, through block2mtd.
rig_busybox-ubifs() {
    local case
    make_busybox_system nd_pmem nd_e820 zstd lzo deflate block2mtd ubi ubifs
    make_ubi_image nor "$system" --squash-uids
    add_partition root 16 "$scratch/image"
    for case in shutdown killall reset memory none; do
        boot_busybox "$case" "memmap=16M!$flash_address block2mtd.block2mtd=/dev/pmem0,$block_size ubi.mtd=0 \
root=ubi0:root rootfstype=ubifs rw"
    done
}
