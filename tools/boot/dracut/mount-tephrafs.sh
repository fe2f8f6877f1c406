#!/bin/sh
# shellcheck disable=SC2154 # The variables are dracut's.
# dracut sources this just before it would mount the root itself.

if [ "$fstype" = tephrafs ]; then
    # shellcheck source=tools/boot/functions
    . /lib/tephrafs/functions
    # dracut's command line also holds the arguments that were built into the initramfs.
    tephrafs_parse "$(getcmdline)"
    getargbool 0 rd.skipfsck && tephrafs_take_argument fsck.mode=skip
    tephrafs_mount_root "$NEWROOT" || die "cannot mount $tephrafs_root as the root"
    tephrafs_forget
    : >/run/initramfs/fsck-root
fi
