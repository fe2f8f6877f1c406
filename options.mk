# What a build holds. docs/install.md describes these options, and hal/config.h their macros.
#
#   DRIVERS="mtd sim"    the drivers, and `sim` for the emulator; all by default
#   COMPRESSORS=zstd     both by default; may be empty
#   TOOLS="daemon fsck"  the programs; all four by default
#   RESCUE=0             a smaller daemon, for flash only: it cannot salvage, or write to an image file
#   QUEUE=0              smaller again: one flash operation at a time, no reads meanwhile, and no history of service
#   SNAPSHOTS=0          no snapshots or updates; it refuses a volume that has had any
#   ENCRYPTION=0         no encryption and no libgcrypt; it refuses an encrypted volume
#   STATIC=1             link the programs statically
#   LIBPCI= LIBDEFLATE=  do without those libraries

# The options that were given are recorded, each as the word "given" and its value. `make install` and
# `make deb` read them back, so that `sudo make install` installs what was built.
RECORD := $(BUILD)/options
OPTIONS := DRIVERS COMPRESSORS TOOLS RESCUE QUEUE SNAPSHOTS ENCRYPTION STATIC LIBPCI LIBDEFLATE CC CPPFLAGS CFLAGS LDFLAGS
define option
ifeq ($(filter-out install deb,$(or $(MAKECMDGOALS),all)),)
ifneq ($$(file <$(RECORD)/$(1)),)
$(1) := $$(wordlist 2,9999,$$(file <$(RECORD)/$(1)))
endif
endif
RECORD_$(1) := $$(if $$(filter-out undefined default,$$(origin $(1))),given $$($(1)))
endef
$(foreach name,$(OPTIONS),$(eval $(call option,$(name))))

ALL_DRIVERS := mtd spi_nor spi_nand wbqspi fmc pci_flash2 vvdn sim
ALL_COMPRESSORS := zlib zstd
ALL_TOOLS := daemon mkfs fsck ctl
CARDS := pci_flash2 vvdn

CFLAGS ?= -O2 -g
IS_STATIC := $(filter 1,$(STATIC))
# Debian has no static libpci.
LIBPCI ?= $(if $(IS_STATIC),,libpci)
DRIVERS ?= $(filter-out $(if $(LIBPCI),,$(CARDS)),$(ALL_DRIVERS))
COMPRESSORS ?= $(ALL_COMPRESSORS)
TOOLS ?= $(ALL_TOOLS)
# It only computes zlib's CRC faster.
LIBDEFLATE ?= $(if $(filter zlib,$(COMPRESSORS)),libdeflate)

# $(call allow,OPTION,WORDS) stops at any other word in that option.
allow = $(if $(filter-out $(2),$($(1))),$(error $(1): '$(filter-out $(2),$($(1)))' is unknown; choose from: $(2)))
$(call allow,DRIVERS,$(ALL_DRIVERS))
$(call allow,COMPRESSORS,$(ALL_COMPRESSORS))
$(call allow,TOOLS,$(ALL_TOOLS))
$(call allow,STATIC,0 1)
$(call allow,RESCUE,0 1)
$(call allow,QUEUE,0 1)
$(call allow,SNAPSHOTS,0 1)
$(call allow,ENCRYPTION,0 1)
ifeq ($(LIBPCI),)
$(foreach card,$(filter $(CARDS),$(DRIVERS)),$(error DRIVERS: $(card) needs libpci$(if $(IS_STATIC), that can be \
	linked statically. Debian has none; if you do then add LIBPCI=libpci)))
endif

# The parts of the build. The FPGA cores use libpci if they may, since a window can lie in a PCI card.
CHOSEN := $(DRIVERS) $(COMPRESSORS) $(TOOLS) \
	$(if $(LIBPCI),$(if $(filter $(CARDS) wbqspi fmc,$(DRIVERS)),libpci)) $(if $(LIBDEFLATE),libdeflate)
LEFT_OUT := $(filter-out $(CHOSEN),$(ALL_DRIVERS) $(ALL_COMPRESSORS) libpci)
with = $(if $(filter $(1),$(CHOSEN)),$(2))

# The sources that each part alone needs. The emulator also seals pages as VVDN's driver does. What several
# parts share is always compiled, and the linker takes it only if it is used.
SOURCES_mtd := hal/drivers/mtd/%
SOURCES_spi_nor := hal/drivers/spi_nor/% hal/sim/models/spi/nor%
SOURCES_spi_nand := hal/drivers/spi_nand/% hal/sim/models/spi/nand%
SOURCES_wbqspi := hal/drivers/wbqspi/% hal/sim/models/wbqspi/%
SOURCES_fmc := hal/drivers/fmc/% hal/sim/models/fmc/%
SOURCES_pci_flash2 := hal/drivers/pci_flash2/% hal/sim/models/pci_flash2/%
SOURCES_vvdn := $(filter-out %/seal.c,$(wildcard hal/drivers/vvdn/*.c)) hal/sim/models/vvdn/%
SOURCES_sim := hal/sim/% tools/ctl/sim/% tools/ctl/trial/% src/recorder.c
SOURCES_snapshots := src/browse.c src/snapshots.c src/snapshot_control.c
SOURCES_libpci := hal/bus/pci.c hal/bus/vfio.c hal/drivers/pci_cards.c
UNUSED_SOURCES := $(foreach part,$(LEFT_OUT),$(SOURCES_$(part))) $(call with,sim,tools/ctl/without_sim.c) \
	$(if $(filter 0,$(SNAPSHOTS)),$(SOURCES_snapshots))

macros_without = $(if $(1),$(patsubst %,-DWITH_%=0,$(shell echo $(1) | tr a-z A-Z)))
NO_RESCUE := $(filter 0,$(RESCUE))
NO_ENCRYPTION := $(filter 0,$(ENCRYPTION))
DRIVER_MACROS := $(call macros_without,$(filter-out $(ALL_COMPRESSORS),$(LEFT_OUT)) $(NO_RESCUE:0=rescue))
COMPRESSOR_MACROS := $(call macros_without,$(filter $(ALL_COMPRESSORS),$(LEFT_OUT))) \
	$(call with,libdeflate,-DWITH_LIBDEFLATE)
FEATURE_MACROS := $(if $(filter 0,$(QUEUE)),-DWITH_QUEUE=0 -DWITH_SERVICE=0) \
	$(if $(filter 0,$(SNAPSHOTS)),-DWITH_SNAPSHOTS=0) $(if $(NO_ENCRYPTION),-DWITH_ENCRYPTION=0)

LIBRARY_MODULES := $(strip $(call with,zlib,zlib) $(call with,zstd,libzstd) $(call with,libpci,$(LIBPCI)) \
	$(LIBDEFLATE) $(if $(NO_ENCRYPTION),,libgcrypt))
PROGRAM_MODULES := $(strip $(call with,daemon,fuse3) $(call with,mkfs,libarchive libcap) json-c uuid)

# libarchive's static library needs those of all its formats.
STATIC_PACKAGES := zlib1g-dev libzstd-dev libacl1-dev libbz2-dev liblz4-dev liblzma-dev libxml2-dev nettle-dev
BUILD_PACKAGES := $(strip gcc libc6-dev pkgconf libjson-c-dev uuid-dev \
	$(call with,daemon,libfuse3-dev) $(call with,mkfs,libarchive-dev libcap-dev) \
	$(call with,libpci,libpci-dev) $(call with,libdeflate,libdeflate-dev) $(if $(NO_ENCRYPTION),,libgcrypt20-dev) \
	$(if $(and $(IS_STATIC),$(call with,mkfs,1)),$(STATIC_PACKAGES), \
		$(call with,zlib,zlib1g-dev) $(call with,zstd,libzstd-dev)))

# A record is a file that is rewritten only when its text changes. That rebuilds what depends on it.
RECORD_compiler := $(CC) $(CPPFLAGS) $(CFLAGS) $(COMPRESSOR_MACROS) $(FEATURE_MACROS)
RECORD_drivers := $(DRIVER_MACROS)
RECORD_linker := $(DRIVER_MACROS) $(LDFLAGS) $(LIBRARY_MODULES) $(IS_STATIC:1=-static)

define record
ifneq ($$(strip $$(RECORD_$(1))),$$(file <$(RECORD)/$(1)))
$(RECORD)/$(1): FORCE
endif
$(RECORD)/$(1):
	@mkdir -p $$(@D)
	@printf '%s\n' '$$(subst ','\'',$$(strip $$(RECORD_$(1))))' >$$@
endef
$(foreach name,compiler drivers linker $(OPTIONS),$(eval $(call record,$(name))))
$(RECORD)/linker: | $(OPTIONS:%=$(RECORD)/%)
.PHONY: FORCE
