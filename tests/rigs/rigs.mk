# The kernel's paths in QEMU guests, and our command sequences on QEMU's own chips: docs/hardware.md. Systems that boot
# from a volume: docs/booting.md.
#
#   make rigs                  all of them
#   make quick-rigs            those that CI has time for. The ones that boot Debian also need root
#   make rigs RIGS='vvdn mtd'  some

QUICK_RIGS := chips pci-flash2 wbqspi fmc vvdn mtd spidev busybox overlay
DEBIAN_RIGS := debian dracut debian-trial update login
RIGS ?= $(QUICK_RIGS) overlay-root encrypted-root busybox-ubifs busybox-trial $(DEBIAN_RIGS)
boots_debian = $(filter $(DEBIAN_RIGS),$(RIGS))

RIG_PACKAGES = qemu-system-x86 qemu-system-arm busybox-static cpio kmod mtd-utils xz-utils squashfs-tools \
	$(if $(boots_debian),debootstrap dpkg-dev)
RIG_OBJECTS := $(BUILD)/obj/tests/rigs

.PHONY: rigs quick-rigs
quick-rigs: RIGS = $(QUICK_RIGS)
rigs quick-rigs:
	@$(NEED) --install $(TEST_PACKAGES) $(RIG_PACKAGES)
	@$(MAKE) -s -j$(JOBS) all static-programs $(BUILD)/rigs/serve-card $(BUILD)/rigs/qemu-chips
	@$(if $(boots_debian),$(MAKE) -s deb $(BUILD)/rigs/power-cut.so)
	@tests/rigs/run $(BUILD) $(RIGS)

$(BUILD)/rigs/power-cut.so: tests/rigs/boot/update/power_cut.c
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(WARNINGS) -O2 -fPIC -shared -o $@ $<

$(BUILD)/rigs/serve-card: $(addprefix $(RIG_OBJECTS)/,serve_card_main.o proxy.o config_space.o guest_memory.o)
$(BUILD)/rigs/qemu-chips: $(RIG_OBJECTS)/qemu_chips.o
$(BUILD)/rigs/serve-card $(BUILD)/rigs/qemu-chips: $(RIG_OBJECTS)/qemu.o $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $(filter %.o,$^) $(CORE) -lcriterion $(LIBRARY_LIBS)
