# make initramfs    $(BUILD)/initramfs.cpio, with static programs for MTD alone: docs/booting.md
#
# INITRAMFS_OPTIONS go to tephrafs-initramfs. The installing of this folder is here too.

STATIC_BUILD = $(BUILD)/static
STATIC_FLAGS ?= -Os

.PHONY: initramfs static-programs install-boot uninstall-boot

static-programs:
	@$(MAKE) -s BUILD=$(STATIC_BUILD) STATIC=1 DRIVERS=mtd CFLAGS='$(STATIC_FLAGS)' LDFLAGS='$(LDFLAGS) -s' \
		$(STATIC_BUILD)/tephrafs $(STATIC_BUILD)/fsck.tephrafs

initramfs: static-programs
	@$(NEED) cpio $(if $(filter -b%,$(INITRAMFS_OPTIONS)),,busybox-static)
	tools/boot/tephrafs-initramfs -p $(STATIC_BUILD) $(INITRAMFS_OPTIONS) $(BUILD)/initramfs.cpio

# initramfs-tools, dracut and systemd do not look under /usr/local.
HOOKPREFIX ?= $(if $(filter /usr/local,$(PREFIX)),/usr,$(PREFIX))
BOOTDIR = $(DATADIR)/tephrafs/boot
DRACUT_MODULE = $(HOOKPREFIX)/lib/dracut/modules.d/90tephrafs

# Each is a file of this folder, a colon, and where it goes.
BOOT_FILES = tephrafs-initramfs:$(BINDIR)/tephrafs-initramfs \
	static/init:$(BOOTDIR)/init \
	$(foreach file,functions root-is-tephrafs initramfs-tools/script initramfs-tools/choose,$(file):$(BOOTDIR)/$(file)) \
	initramfs-tools/hook:$(HOOKPREFIX)/share/initramfs-tools/hooks/tephrafs \
	initramfs-tools/conf-hook:$(HOOKPREFIX)/share/initramfs-tools/conf-hooks.d/tephrafs \
	$(foreach file,module-setup.sh parse-tephrafs.sh mount-tephrafs.sh,dracut/$(file):$(DRACUT_MODULE)/$(file)) \
	system-shutdown:$(HOOKPREFIX)/lib/systemd/system-shutdown/tephrafs \
	tephrafs-confirm.service:$(HOOKPREFIX)/lib/systemd/system/tephrafs-confirm.service \
	tephrafs.preset:$(HOOKPREFIX)/lib/systemd/system-preset/90-tephrafs.preset

install: install-boot
install-boot:
	set -e; umask 022; for pair in $(BOOT_FILES); do \
		from=tools/boot/$${pair%%:*} to='$(DESTDIR)'$${pair#*:}; \
		mkdir -p "$${to%/*}"; \
		sed 's|@BOOTDIR@|$(BOOTDIR)|; s|@BINDIR@|$(BINDIR)|; s|@SBINDIR@|$(SBINDIR)|' $$from >"$$to"; \
		if [ -x $$from ]; then chmod 755 "$$to"; else chmod 644 "$$to"; fi; \
	done

# dracut would take an empty folder for a module.
uninstall: uninstall-boot
uninstall-boot:
	for pair in $(BOOT_FILES); do rm -f '$(DESTDIR)'$${pair#*:}; done
	rmdir '$(DESTDIR)$(DRACUT_MODULE)' 2>/dev/null || true

# The tests pack an initramfs and look inside.
TEST_PACKAGES += cpio
