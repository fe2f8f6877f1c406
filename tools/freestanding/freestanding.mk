# make freestanding    the core for a machine with no operating system, and its sizes: docs/freestanding.md
#
#   make freestanding CROSS=arm-none-eabi- CPU_FLAGS='-mcpu=cortex-m7 -mthumb -mfloat-abi=hard'

CROSS ?= arm-none-eabi-
CPU_FLAGS ?= -mcpu=cortex-m4 -mthumb

BARE := $(BUILD)/freestanding
BARE_PACKAGES := $(if $(filter arm-none-eabi-,$(CROSS)),gcc-arm-none-eabi libnewlib-arm-none-eabi)
BARE_KINDS := ro rw ro-messages rw-messages ro-snapshots rw-snapshots ro-encryption rw-encryption
BARE_LIBRARIES := $(BARE_KINDS:%=$(BARE)/libtephra-%.a)
BARE_HEADERS := $(BARE)/include/tephra.h $(BARE)/include/tephra_port.h
BARE_SOURCES := $(filter-out fs/check/% fs/store/scan/% fs/base/system_%,$(call sources,fs)) hal/error.c

# With newlib uint32_t is a long. That prints like an int, but the compiler would warn of each %u.
BARE_CC = $(CROSS)gcc $(CPU_FLAGS) -std=c11 -D_DEFAULT_SOURCE -Os -g $(WARNINGS) -Wno-format \
	-ffunction-sections -fdata-sections
# These four optimisations are part of -Os, and each makes this code larger.
BARE_SMALLER := -fno-move-loop-invariants -fno-partial-inlining -fno-schedule-insns2 -fno-caller-saves
BARE_SWITCHES := -DWITH_OS=0 -DWITH_CHECK=0 -DWITH_QUEUE=0 -DWITH_SERVICE=0 -DWITH_ZLIB=0 -DWITH_ZSTD=0

# A library exports those of its calls that its sources define. A read-only one has what a boot loader needs.
BARE_CALLS_rw-encryption := $(filter-out %_fn,$(shell grep -oP 'tephra_\w+(?=\x28)' fs/tephra.h)) tephra_geometry_of
BARE_CALLS_rw-snapshots := $(filter-out %_keyed tephra_key_%,$(BARE_CALLS_rw-encryption))
BARE_CALLS_rw := $(filter-out tephra_mount_as tephra_snapshot_% tephra_update_%,$(BARE_CALLS_rw-snapshots))
BARE_CALLS_ro := $(addprefix tephra_,mount unmount abandon identify lookup resolve getattr read readlink readdir \
	getxattr)
BARE_CALLS_ro-snapshots := $(BARE_CALLS_ro) tephra_mount_as
BARE_CALLS_ro-encryption := $(BARE_CALLS_ro-snapshots) tephra_mount_keyed
BARE_EXPORTS := $(patsubst %,$(BARE)/exports-%.h,$(filter-out %-messages,$(BARE_KINDS)))

.PHONY: freestanding freestanding-files bare-always
freestanding:
	@$(NEED) --install $(BARE_PACKAGES)
	@$(MAKE) -s -j$(JOBS) freestanding-files
	@tools/freestanding/sizes $(CROSS) $(BARE_LIBRARIES)

freestanding-files: $(BARE_LIBRARIES) $(BARE_HEADERS)

# This file changes only when the compiler or its flags do, and then all is built again.
$(BARE)/compiler: bare-always
	@mkdir -p $(@D)
	@echo '$(BARE_CC)' | cmp -s - $@ || echo '$(BARE_CC)' >$@

$(BARE)/include/tephra.h: $(BUILD)/include/tephra.h
$(BARE)/include/tephra_port.h: tools/freestanding/tephra_port.h
$(BARE_HEADERS):
	install -D -m 644 $< $@

$(BARE_EXPORTS): $(BARE)/exports-%.h: fs/tephra.h tools/freestanding/freestanding.mk
	@mkdir -p $(@D)
	{ echo '#include "fs/tephra.h"' && for call in $(BARE_CALLS_$*); do \
		echo "__typeof__($$call) $$call __attribute__((externally_visible));"; done; } >$@

# Each library is one object, optimised as a whole program in which only the exports are visible. That drops
# what they cannot reach, and keeps our other names out of the user's program. The compiler would keep
# every global function if it knew that a later link follows, so only the linker is told -r, and has no plugin.
bare_access = $(firstword $(subst -, ,$*))
$(BARE_LIBRARIES): $(BARE)/libtephra-%.a: $(BARE_SOURCES) $(shell find fs -name '*.h') hal/error.h hal/flash.h \
		tools/freestanding/tephra_port.h $(BARE_EXPORTS) $(BARE)/compiler
	$(BARE_CC) $(BARE_SMALLER) -I. $(BARE_SWITCHES) -DWITH_WRITING=$(if $(filter rw,$(bare_access)),1,0) \
		-DWITH_MESSAGES=$(if $(findstring messages,$*),1,0) -DWITH_ENCRYPTION=$(if $(findstring encryption,$*),1,0) \
		-DWITH_SNAPSHOTS=$(if $(filter %-snapshots %-encryption,$*),1,0) \
		-include tools/freestanding/tephra_port.h -include $(BARE)/exports-$(*:-messages=).h \
		-flto -flto-partition=one -fwhole-program -fno-use-linker-plugin -Wl,-r -nostdlib \
		-o $(BARE)/tephra-$*.o $(filter-out $(if $(filter ro,$(bare_access)),fs/store/write/%),$(BARE_SOURCES))
	$(CROSS)objcopy --wildcard --keep-global-symbol='tephra_*' $(BARE)/tephra-$*.o
	@rm -f $@
	$(CROSS)ar rcs $@ $(BARE)/tephra-$*.o
