#!/usr/bin/env bash
# shellcheck disable=SC2154 # The variables are those of ../run and machine.sh.
# Debian with systemd, booted through the hooks of our package. debian/session is the guest's side.

debian=$scratch/debian

# The rigs of this file share one tree.
make_debian() {
    [[ ! -e $debian.built ]] || return 0
    ((EUID == 0)) || { echo "Only root can bootstrap Debian." && return 1; }
    rm -rf "$debian"
    "$here/boot/bootstrap-debian" "$out/debian"
    unshare --mount "$here/boot/build-debian" "$out" "$build"/tephrafs_*.deb "$debian"
    touch "$debian.built"
}

# boot_debian INITRAMFS CASE ARGUMENTS
boot_debian() {
    turn=$((turn + 1))
    echo "Boot $turn: $2, with $3"
    start_machine 768 "$1" "$3 case=$2 turn=$turn systemd.show_status=error systemd.log_color=0"
    shows "^case passed: $2"
    lacks '^case failed|FAILED|Failed to|[Ff]ailed with'
}

# After a clean shutdown there is no log to close, so fsck -p writes nothing.
must_be_closed() {
    cp "$flash" "$scratch/checked"
    fsck.tephrafs -p "$scratch/checked"
    cmp "$flash" "$scratch/checked"
}

# boot_from_tephrafs INITRAMFS CASE ARGUMENTS
boot_from_tephrafs() {
    boot_debian "$1" "$2" "rootfstype=tephrafs $3"
    must_be_closed
}

flash_debian() {
    make_debian
    new_flash
    add_tephrafs root 256 "$debian"
    turn=0
}

rig_debian() {
    flash_debian
    boot_from_tephrafs "$debian.initramfs-tools" install 'root=mtd:root ro'
    shows 'mtd:root: clean'
    shows '^Processing triggers for initramfs-tools'
    boot_from_tephrafs "$debian.initramfs-tools" use 'root=/dev/mtd0 rootflags=commit=5 rw fastboot'
    lacks ': clean'
}

rig_dracut() {
    flash_debian
    boot_from_tephrafs "$debian.dracut" check 'root=mtd:root ro'
    boot_from_tephrafs "$debian.dracut" none 'root=/dev/mtd0 rootflags=commit=5 rw fsck.mode=skip'
    boot_from_tephrafs "$debian.dracut-plain" none 'root=mtd:root ro rd.skipfsck'
    lacks ': clean'
}

# measure_login LABEL ARGUMENTS: boots the image from a simulated NAND chip, and adds a line to the table.
measure_login() {
    local seconds daemon all
    new_flash
    add_partition image 128 "$scratch/image"
    turn=0
    boot_debian "$debian.initramfs-tools" measure "$2 ro slab_nomerge nand=$(stat -c %s "$scratch/image")"
    read -r _ seconds daemon all < <(grep -a '^measured: ' "$scratch/console")
    printf '%-22s %8.1f %12d %12d\n' "$1" "$seconds" "$daemon" "$all" >>"$out/login.table"
}

rig_login() {
    make_debian
    printf '%-22s %8s %12s %12s\n' Root Seconds 'Daemon, KiB' 'All, KiB' >"$out/login.table"
    mkfs.tephrafs -q --chip nand:size=256M,block=128K,page=2K --image -d "$debian" "$scratch/image"
    measure_login tephrafs 'root=/dev/mtd1 rootfstype=tephrafs'
    measure_login 'tephrafs, no fsck' 'root=/dev/mtd1 rootfstype=tephrafs fsck.mode=skip'

    rm -rf "$debian.ubifs"
    cp -al "$debian" "$debian.ubifs"
    rm "$debian.ubifs/etc/fstab"
    echo 'ubi0:root / ubifs defaults 0 0' >"$debian.ubifs/etc/fstab"
    make_ubi_image nand "$debian.ubifs"
    measure_login UBIFS 'ubi.mtd=1 root=ubi0:root rootfstype=ubifs fsck.mode=skip'
    lacks 'UBI error'
}
