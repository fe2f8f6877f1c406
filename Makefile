# make          the four programs and the library, in build/
# make demo     format, mount, fill, remount and check an emulated chip
# make test     the tests; `make check` runs them without installing anything
# make lint     formatting, static analysis and both compilers' warnings
#
# Each folder of tests/ and tools/ with targets of its own has them in a .mk file.

BUILD ?= build
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
NEED := tools/packaging/need

BUILD_PACKAGES := gcc libc6-dev pkgconf libfuse3-dev libpci-dev zlib1g-dev libzstd-dev libarchive-dev \
	libjson-c-dev uuid-dev libcap-dev libdeflate-dev
LIBDEFLATE ?= libdeflate # Empty to do without it, and use zlib's slower CRC.
LIBRARY_MODULES := zlib libzstd libpci $(LIBDEFLATE)
PROGRAM_MODULES := fuse3 libarchive json-c uuid libcap

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
MODULE_FLAGS := $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags fuse3 2>/dev/null))
LANGUAGE := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64 -I. $(MODULE_FLAGS) \
	$(if $(LIBDEFLATE),-DWITH_LIBDEFLATE)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -fPIC -fno-semantic-interposition -MMD -MP
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed
LIBRARY_LIBS = $(shell $(PKG_CONFIG) --libs $(LIBRARY_MODULES)) -lm
PROGRAM_LIBS = $(shell $(PKG_CONFIG) --libs $(PROGRAM_MODULES)) $(LIBRARY_LIBS) -pthread

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))

# The programs and the tests link these two archives, in which every module's symbols are visible.
CORE := $(BUILD)/obj/core.a
COMMON := $(BUILD)/obj/common.a
PROGRAMS := $(addprefix $(BUILD)/,tephrafs mkfs.tephrafs fsck.tephrafs tephractl)

.PHONY: all clean packages
.DELETE_ON_ERROR:
all: $(PROGRAMS)

packages:
	@$(PKG_CONFIG) --exists $(LIBRARY_MODULES) $(PROGRAM_MODULES) 2>/dev/null && \
		command -v $(firstword $(CC)) >/dev/null || $(NEED) $(BUILD_PACKAGES)

$(BUILD)/obj/%.o: %.c | packages
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

$(CORE): $(call objects,fs hal ecc)
$(COMMON): $(call objects,tools/common)
$(CORE) $(COMMON):
	@mkdir -p $(@D) && rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/tephrafs: $(call objects,src) $(COMMON) $(CORE)
$(BUILD)/mkfs.tephrafs: $(call objects,tools/mkfs) $(COMMON) $(CORE)
$(BUILD)/fsck.tephrafs: $(call objects,tools/fsck) $(COMMON) $(CORE)
$(BUILD)/tephractl: $(call objects,tools/ctl) $(COMMON) $(CORE)
$(PROGRAMS):
	$(LINK) -o $@ $^ $(PROGRAM_LIBS)

clean:
	rm -rf $(BUILD)

include $(wildcard tests/*.mk tests/*/*.mk tools/*/*.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
