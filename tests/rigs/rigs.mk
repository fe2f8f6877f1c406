# The kernel's paths in QEMU guests, and our command sequences on QEMU's own chips: docs/hardware.md.
#
#   make rigs                  all of them
#   make rigs RIGS='vvdn mtd'  some

RIG_PACKAGES := qemu-system-x86 qemu-system-arm busybox-static cpio kmod mtd-utils xz-utils
RIG_OBJECTS := $(BUILD)/obj/tests/rigs

.PHONY: rigs
rigs:
	@$(NEED) --install $(TEST_PACKAGES) $(RIG_PACKAGES)
	@$(MAKE) -s -j$(JOBS) all $(BUILD)/rigs/serve-card $(BUILD)/rigs/qemu-chips
	@tests/rigs/run $(BUILD) $(RIGS)

$(BUILD)/rigs/serve-card: $(addprefix $(RIG_OBJECTS)/,serve_card_main.o proxy.o config_space.o guest_memory.o)
$(BUILD)/rigs/qemu-chips: $(RIG_OBJECTS)/qemu_chips.o
$(BUILD)/rigs/serve-card $(BUILD)/rigs/qemu-chips: $(RIG_OBJECTS)/qemu.o $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $(filter %.o,$^) $(CORE) -lcriterion $(LIBRARY_LIBS)
