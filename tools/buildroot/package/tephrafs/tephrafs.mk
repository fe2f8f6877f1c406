################################################################################
#
# tephrafs
#
################################################################################

# The source is the tree that this file lies in. Only its own files are copied,
# since it may also hold the output of a build, even of this one.
TEPHRAFS_SITE = $(BR2_EXTERNAL_TEPHRAFS_PATH)/../..
TEPHRAFS_SITE_METHOD = local
TEPHRAFS_SOURCE_FILES = Makefile options.mk README.md docs ecc fs hal src tools
TEPHRAFS_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = \
	$(addprefix --include=/,$(TEPHRAFS_SOURCE_FILES)) --exclude='/*'
TEPHRAFS_LICENSE = unknown
TEPHRAFS_REDISTRIBUTE = NO
TEPHRAFS_INSTALL_STAGING = YES

TEPHRAFS_ALL_DRIVERS = mtd spi_nor spi_nand wbqspi fmc pci_flash2 vvdn sim
TEPHRAFS_ALL_COMPRESSORS = zlib zstd

# Of a list of words, this keeps those whose options are on in Config.in.
TEPHRAFS_CHOSEN = \
	$(strip $(foreach word,$(1),$(if $(BR2_PACKAGE_TEPHRAFS_$(call UPPERCASE,$(word))),$(word))))

TEPHRAFS_DEPENDENCIES = \
	host-pkgconf json-c libfuse3 util-linux \
	$(call TEPHRAFS_CHOSEN,$(TEPHRAFS_ALL_COMPRESSORS)) \
	$(if $(BR2_PACKAGE_TEPHRAFS_ENCRYPTION),libgcrypt) \
	$(if $(BR2_PACKAGE_TEPHRAFS_MKFS),libarchive libcap)

TEPHRAFS_MAKE_OPTS = \
	PREFIX=/usr \
	HELPERDIR=/sbin \
	DRIVERS="$(call TEPHRAFS_CHOSEN,$(TEPHRAFS_ALL_DRIVERS))" \
	COMPRESSORS="$(call TEPHRAFS_CHOSEN,$(TEPHRAFS_ALL_COMPRESSORS))" \
	TOOLS="daemon fsck $(call TEPHRAFS_CHOSEN,ctl mkfs)" \
	RESCUE=$(if $(BR2_PACKAGE_TEPHRAFS_RESCUE),1,0) \
	QUEUE=$(if $(BR2_PACKAGE_TEPHRAFS_QUEUE),1,0) \
	SNAPSHOTS=$(if $(BR2_PACKAGE_TEPHRAFS_SNAPSHOTS),1,0) \
	ENCRYPTION=$(if $(BR2_PACKAGE_TEPHRAFS_ENCRYPTION),1,0) \
	STATIC=$(if $(BR2_PACKAGE_TEPHRAFS_STATIC),1,0)

ifeq ($(BR2_PACKAGE_PCIUTILS):$(BR2_PACKAGE_TEPHRAFS_STATIC),y:)
TEPHRAFS_DEPENDENCIES += pciutils
TEPHRAFS_MAKE_OPTS += LIBPCI=libpci
else
TEPHRAFS_MAKE_OPTS += LIBPCI=
endif

ifeq ($(BR2_PACKAGE_LIBDEFLATE),y)
TEPHRAFS_DEPENDENCIES += libdeflate
TEPHRAFS_MAKE_OPTS += LIBDEFLATE=libdeflate
else
TEPHRAFS_MAKE_OPTS += LIBDEFLATE=
endif

TEPHRAFS_MAKE = $(TARGET_CONFIGURE_OPTS) $(MAKE) -C $(@D) $(TEPHRAFS_MAKE_OPTS)

define TEPHRAFS_BUILD_CMDS
	$(TEPHRAFS_MAKE) all
endef

define TEPHRAFS_INSTALL_STAGING_CMDS
	$(TEPHRAFS_MAKE) DESTDIR=$(STAGING_DIR) install
endef

# A target does not make its own initramfs, so it needs nothing for that.
define TEPHRAFS_INSTALL_TARGET_CMDS
	$(TEPHRAFS_MAKE) DESTDIR=$(TARGET_DIR) install
	$(TEPHRAFS_MAKE) DESTDIR=$(TARGET_DIR) uninstall-boot
	cd $(TARGET_DIR)/usr && \
	find share/tephrafs share/initramfs-tools lib/dracut lib/systemd -type d -empty -delete
endef

define TEPHRAFS_INSTALL_INIT_SYSTEMD
	$(INSTALL) -D -m 0755 $(@D)/tools/boot/system-shutdown \
		$(TARGET_DIR)/usr/lib/systemd/system-shutdown/tephrafs
endef

# Without this, busybox's mount never runs mount.tephrafs.
define TEPHRAFS_BUSYBOX_CONFIG_FIXUPS
	$(call KCONFIG_ENABLE_OPT,CONFIG_FEATURE_MOUNT_HELPERS)
endef

# Linux passes sync(2) on to the daemon only if the mount has a loop device.
define TEPHRAFS_LINUX_CONFIG_FIXUPS
	$(if $(BR2_PACKAGE_TEPHRAFS_MTD),$(call KCONFIG_ENABLE_OPT,CONFIG_MTD))
	$(call KCONFIG_ENABLE_OPT,CONFIG_BLK_DEV_LOOP)
	$(if $(BR2_TARGET_ROOTFS_TEPHRAFS_INITRAMFS),$(ROOTFS_TEPHRAFS_INITRAMFS_LINUX_OPTIONS))
endef

HOST_TEPHRAFS_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = $(TEPHRAFS_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS)
HOST_TEPHRAFS_DEPENDENCIES = \
	host-json-c host-libarchive host-libcap host-libgcrypt host-pkgconf \
	host-util-linux host-zlib host-zstd

# Buildroot has neither libfuse nor libdeflate for the host.
HOST_TEPHRAFS_MAKE_OPTS = \
	DRIVERS=sim \
	COMPRESSORS="$(TEPHRAFS_ALL_COMPRESSORS)" \
	TOOLS="mkfs fsck ctl" \
	RESCUE=1 \
	QUEUE=1 \
	SNAPSHOTS=1 \
	ENCRYPTION=1 \
	STATIC=0 \
	LIBPCI= \
	LIBDEFLATE=

define HOST_TEPHRAFS_BUILD_CMDS
	$(HOST_CONFIGURE_OPTS) $(MAKE) -C $(@D) $(HOST_TEPHRAFS_MAKE_OPTS) all
endef

define HOST_TEPHRAFS_INSTALL_CMDS
	$(INSTALL) -D -t $(HOST_DIR)/sbin $(@D)/build/mkfs.tephrafs $(@D)/build/fsck.tephrafs
	$(INSTALL) -D -t $(HOST_DIR)/bin $(@D)/build/tephractl
endef

$(eval $(generic-package))
$(eval $(host-generic-package))
