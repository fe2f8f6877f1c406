################################################################################
#
# A tephrafs image of the root filesystem
#
################################################################################

ROOTFS_TEPHRAFS_DEPENDENCIES = host-tephrafs

ROOTFS_TEPHRAFS_SIZE = $(call qstrip,$(BR2_TARGET_ROOTFS_TEPHRAFS_SIZE))

ifneq ($(call qstrip,$(BR2_TARGET_ROOTFS_TEPHRAFS_UUID)),)
ROOTFS_TEPHRAFS_UUID = $(call qstrip,$(BR2_TARGET_ROOTFS_TEPHRAFS_UUID))
else ifeq ($(BR2_REPRODUCIBLE),y)
ROOTFS_TEPHRAFS_UUID = $(shell \
	echo $(SOURCE_DATE_EPOCH) $(BR2_TARGET_ROOTFS_TEPHRAFS_LABEL) | sha256sum | \
	sed -E 's/(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/\1-\2-8\3-8\4-\5/')
endif

# Kconfig has already put the label in quotes.
ROOTFS_TEPHRAFS_OPTS = \
	--chip $(BR2_TARGET_ROOTFS_TEPHRAFS_CHIP) \
	--compress $(BR2_TARGET_ROOTFS_TEPHRAFS_COMPRESS) \
	--label $(BR2_TARGET_ROOTFS_TEPHRAFS_LABEL) \
	$(addprefix --uuid=,$(ROOTFS_TEPHRAFS_UUID)) \
	$(call qstrip,$(BR2_TARGET_ROOTFS_TEPHRAFS_OPTIONS))

# This runs under fakeroot, once the tables of users and devices have been
# applied. Given a size, mkfs would write into an older image, so that goes first.
define ROOTFS_TEPHRAFS_CMD
	rm -f $@
	$(HOST_DIR)/sbin/mkfs.tephrafs --image --root $(TARGET_DIR) $(ROOTFS_TEPHRAFS_OPTS) \
		$@$(addprefix $(comma)size=,$(ROOTFS_TEPHRAFS_SIZE))
endef

$(eval $(rootfs))
