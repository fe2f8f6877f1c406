SUMMARY = "A log-structured file system for raw flash"
DESCRIPTION = "tephrafs runs in user space, as a FUSE daemon or a library, on MTD devices and on flash that has no \
kernel driver."
SECTION = "base"
LICENSE = "CLOSED"

FILESEXTRAPATHS:prepend := "${TEPHRAFS_SOURCE}:"
TEPHRAFS_SOURCE_FILES = ".ci Makefile options.mk README.md docs ecc fs hal src tests tools"
SRC_URI = "${@' '.join('file://%s;subdir=${BP}' % name for name in d.getVar('TEPHRAFS_SOURCE_FILES').split())}"
B = "${WORKDIR}/build"

DEPENDS = "json-c libarchive libcap util-linux-libuuid"
DEPENDS:append:class-target = " fuse3"

inherit pkgconfig

TEPHRAFS_DRIVERS = "mtd spi_nor spi_nand wbqspi fmc pci_flash2 vvdn sim"
TEPHRAFS_COMPRESSORS = "zlib zstd"

PACKAGECONFIG ??= "mtd zlib zstd libdeflate rescue queue snapshots encryption"
PACKAGECONFIG:class-native ??= "sim zlib zstd queue snapshots encryption"
PACKAGECONFIG:class-nativesdk ??= "sim zlib zstd queue snapshots encryption"

PACKAGECONFIG[mtd] = ""
PACKAGECONFIG[spi_nor] = ""
PACKAGECONFIG[spi_nand] = ""
PACKAGECONFIG[wbqspi] = ""
PACKAGECONFIG[fmc] = ""
PACKAGECONFIG[pci_flash2] = "LIBPCI=libpci,,pciutils,,,static"
PACKAGECONFIG[vvdn] = "LIBPCI=libpci,,pciutils,,,static"
PACKAGECONFIG[sim] = ""
PACKAGECONFIG[zlib] = ",,zlib"
PACKAGECONFIG[zstd] = ",,zstd"
# This lets wbqspi and fmc reach a core that lies in a PCI card. pciutils has no static library.
PACKAGECONFIG[libpci] = "LIBPCI=libpci,,pciutils,,,static"
PACKAGECONFIG[libdeflate] = "LIBDEFLATE=libdeflate,,libdeflate"
PACKAGECONFIG[rescue] = "RESCUE=1,RESCUE=0"
PACKAGECONFIG[queue] = "QUEUE=1,QUEUE=0"
PACKAGECONFIG[snapshots] = "SNAPSHOTS=1,SNAPSHOTS=0"
PACKAGECONFIG[encryption] = "ENCRYPTION=1,ENCRYPTION=0,libgcrypt"
PACKAGECONFIG[static] = "STATIC=1,STATIC=0"

# There is no libfuse for the build machine or an SDK, so they get no daemon.
TEPHRAFS_TOOLS = "mkfs fsck ctl"
TEPHRAFS_TOOLS:append:class-target = " daemon"

# Of two settings of one variable, make takes the later.
EXTRA_OEMAKE = "-C ${S} BUILD=${B} \
    DRIVERS='${@bb.utils.filter('PACKAGECONFIG', d.getVar('TEPHRAFS_DRIVERS'), d)}' \
    COMPRESSORS='${@bb.utils.filter('PACKAGECONFIG', d.getVar('TEPHRAFS_COMPRESSORS'), d)}' \
    TOOLS='${TEPHRAFS_TOOLS}' LIBPCI= LIBDEFLATE= ${PACKAGECONFIG_CONFARGS} \
    PREFIX=${prefix} BINDIR=${bindir} SBINDIR=${sbindir} HELPERDIR=${base_sbindir} \
    LIBDIR=${libdir} INCLUDEDIR=${includedir} DATADIR=${datadir}"

do_configure[cleandirs] = "${B}"
do_configure() {
    :
}

do_compile() {
    oe_runmake all
}

# An image recipe makes the initramfs here, so the files with which a system makes its own are taken out again.
do_install() {
    oe_runmake DESTDIR=${D} install
    oe_runmake DESTDIR=${D} uninstall-boot
    find ${D} -mindepth 1 -type d -empty -delete
}

do_install:append:class-target() {
    install -D -m 755 ${S}/tools/boot/static/init ${D}/init
    install -D -m 644 ${S}/tools/boot/functions ${D}${nonarch_base_libdir}/tephrafs/functions
    if ${@bb.utils.contains('DISTRO_FEATURES', 'systemd', 'true', 'false', d)}; then
        install -D -m 755 ${S}/tools/boot/system-shutdown ${D}${systemd_unitdir}/system-shutdown/tephrafs
    fi
}

PACKAGES =+ "${PN}-daemon ${PN}-mkfs ${PN}-fsck ${PN}-ctl ${PN}-init ${PN}-lib ${PN}-bash-completion"
FILES:${PN}-daemon = "${bindir}/tephrafs"
FILES:${PN}-mkfs = "${sbindir}/mkfs.tephrafs"
FILES:${PN}-fsck = "${sbindir}/fsck.tephrafs"
FILES:${PN}-ctl = "${bindir}/tephractl"
FILES:${PN}-init = "/init ${nonarch_base_libdir}/tephrafs"
FILES:${PN}-lib = "${libdir}/libtephra${SOLIBS}"
FILES:${PN}-bash-completion = "${datadir}/bash-completion"

# The main package holds the helpers of mount and umount, and brings in all that they run. This distribution's busybox
# runs no such helpers, so util-linux's mount and umount are recommended.
FILES:${PN} += "${systemd_unitdir}/system-shutdown"
ALLOW_EMPTY:${PN} = "1"
RDEPENDS:${PN}:class-target = "${PN}-daemon ${PN}-fsck ${PN}-ctl"
RDEPENDS:${PN}:class-nativesdk = "${PN}-mkfs ${PN}-fsck ${PN}-ctl"
RRECOMMENDS:${PN}:class-target = "util-linux-mount util-linux-umount"
RRECOMMENDS:${PN}-daemon:class-target = "kernel-module-fuse kernel-module-loop"
RDEPENDS:${PN}-init:class-target = "${PN}-daemon ${PN}-fsck busybox"

BBCLASSEXTEND = "native nativesdk"
