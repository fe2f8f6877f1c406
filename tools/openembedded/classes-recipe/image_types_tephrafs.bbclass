# The image type "tephrafs". To use it:
#
#   IMAGE_CLASSES += "image_types_tephrafs"
#   IMAGE_FSTYPES += "tephrafs"
#   TEPHRAFS_CHIP = "nand:size=512M,block=256K,page=4K"

# The chip has no default, since an image for another geometry is of no use.
TEPHRAFS_CHIP ??= ""
# This is the partition's size, such as 32M. If it is empty, the volume has the whole chip.
TEPHRAFS_SIZE ??= ""
TEPHRAFS_LABEL ??= "rootfs"
TEPHRAFS_COMPRESSION ??= "zstd"
# Images are reproducible, so the UUID is derived from the image's name and not drawn at random.
TEPHRAFS_UUID ??= "${@tephrafs_uuid(d)}"
EXTRA_IMAGECMD:tephrafs ?= ""

def tephrafs_uuid(d):
    import uuid
    return str(uuid.uuid5(uuid.NAMESPACE_OID, d.expand("tephrafs ${IMAGE_BASENAME} ${MACHINE}")))

def tephrafs_quote(text):
    import shlex
    return shlex.quote(text)

# This runs under pseudo. By now every file has the time of the root directory, and mkfs must not make that earlier.
# Given a size, mkfs would write into an older image, so that goes first.
IMAGE_CMD:tephrafs() {
    if [ -z "${TEPHRAFS_CHIP}" ]; then
        bbfatal "Set TEPHRAFS_CHIP to the flash's geometry, such as nand:size=512M,block=256K,page=4K"
    fi
    image="${IMGDEPLOYDIR}/${IMAGE_NAME}.tephrafs"
    size="${TEPHRAFS_SIZE}"
    rm -f "$image"
    SOURCE_DATE_EPOCH=$(stat -c %Y "${IMAGE_ROOTFS}") \
        mkfs.tephrafs --image --root "${IMAGE_ROOTFS}" --chip "${TEPHRAFS_CHIP}" \
        --compress "${TEPHRAFS_COMPRESSION}" --uuid "${TEPHRAFS_UUID}" \
        --label ${@tephrafs_quote(d.getVar('TEPHRAFS_LABEL'))} ${EXTRA_IMAGECMD} "$image${size:+,size=$size}"
}

IMAGE_TYPES += "tephrafs"
do_image_tephrafs[depends] += "tephrafs-native:do_populate_sysroot"
