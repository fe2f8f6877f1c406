################################################################################
#
# The initramfs that mounts a tephrafs root
#
################################################################################

ROOTFS_TEPHRAFS_INITRAMFS_IMAGE_NAME = tephrafs-initramfs.cpio
ROOTFS_TEPHRAFS_INITRAMFS_DEPENDENCIES = busybox tephrafs

# The archive holds no modules, so what it needs is built into the kernel. Only
# packages can ask for that, so the package tephrafs passes this on.
define ROOTFS_TEPHRAFS_INITRAMFS_LINUX_OPTIONS
	$(call KCONFIG_SET_OPT,CONFIG_BLK_DEV_INITRD,y)
	$(call KCONFIG_SET_OPT,CONFIG_BLK_DEV_LOOP,y)
	$(call KCONFIG_SET_OPT,CONFIG_DEVTMPFS,y)
	$(call KCONFIG_SET_OPT,CONFIG_FUSE_FS,y)
	$(if $(BR2_PACKAGE_TEPHRAFS_MTD),$(call KCONFIG_SET_OPT,CONFIG_MTD,y))
	$(if $(BR2_TARGET_ROOTFS_TEPHRAFS_INITRAMFS_GZIP),$(call KCONFIG_SET_OPT,CONFIG_RD_GZIP,y))
endef

define ROOTFS_TEPHRAFS_INITRAMFS_CMD
	$(TEPHRAFS_DIR)/tools/boot/tephrafs-initramfs -r $(TARGET_DIR) $@
endef

$(eval $(rootfs))
