SUMMARY = "An initramfs that mounts a tephrafs root"
DESCRIPTION = "It boots with root=mtd:NAME rootfstype=tephrafs on the kernel's command line."
LICENSE = "CLOSED"

# These are kernel modules for /init to load, such as the flash's driver, as their packages spell them.
TEPHRAFS_INITRAMFS_MODULES ?= ""

PACKAGE_INSTALL = "tephrafs-init base-files base-passwd \
    ${@' '.join('kernel-module-' + name for name in d.getVar('TEPHRAFS_INITRAMFS_MODULES').split())}"
# A module's package would otherwise bring the kernel itself in.
PACKAGE_EXCLUDE = "kernel-image-*"

IMAGE_FEATURES = ""
IMAGE_LINGUAS = ""
IMAGE_FSTYPES = "${INITRAMFS_FSTYPES}"
IMAGE_NAME_SUFFIX ?= ""

inherit image

ROOTFS_POSTPROCESS_COMMAND += "tephrafs_list_modules"
tephrafs_list_modules() {
    for module in ${TEPHRAFS_INITRAMFS_MODULES}; do
        echo $module
    done >>${IMAGE_ROOTFS}${sysconfdir}/modules
}
