#!/bin/bash
# shellcheck disable=SC2154 # dracut sets the variables.
# The dracut module. It is included if the root is a tephrafs volume, and otherwise only by `--add tephrafs`.

check() {
    '@BOOTDIR@/root-is-tephrafs' || return 255
}

depends() {
    echo base
}

installkernel() {
    hostonly='' instmods fuse loop
    instmods '=drivers/mtd' '=drivers/spi'
}

install() {
    inst_binary '@BINDIR@/tephrafs' /usr/bin/tephrafs
    inst_binary '@BINDIR@/tephractl' /usr/bin/tephractl
    inst_binary '@SBINDIR@/fsck.tephrafs' /usr/sbin/fsck.tephrafs
    inst_simple '@BOOTDIR@/functions' /lib/tephrafs/functions
    inst_multiple stty
    [[ ! -e ${dracutsysrootdir-}/etc/tephrafs/initramfs.key ]] || inst /etc/tephrafs/initramfs.key
    inst_hook cmdline 95 "$moddir/parse-tephrafs.sh"
    inst_hook pre-mount 99 "$moddir/mount-tephrafs.sh"

    # For a root under /dev, systemd waits for a device that it knows, and then checks it as a block device.
    if dracut_module_included systemd; then
        inst_multiple -o systemd-ask-password systemd-tty-ask-password-agent
        echo 'SUBSYSTEM=="mtd", TAG+="systemd"' >"$initdir/etc/udev/rules.d/90-tephrafs.rules"
        mkdir -p "$initdir/etc/systemd/system/systemd-fsck-root.service.d"
        printf '[Unit]\nConditionKernelCommandLine=!rootfstype=tephrafs\n' \
            >"$initdir/etc/systemd/system/systemd-fsck-root.service.d/tephrafs.conf"
    fi
}
