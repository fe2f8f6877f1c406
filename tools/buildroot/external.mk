include $(BR2_EXTERNAL_TEPHRAFS_PATH)/package/tephrafs/tephrafs.mk
include $(BR2_EXTERNAL_TEPHRAFS_PATH)/fs/tephrafs/tephrafs.mk
include $(BR2_EXTERNAL_TEPHRAFS_PATH)/fs/tephrafs-initramfs/tephrafs-initramfs.mk
