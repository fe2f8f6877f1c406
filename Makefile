# make          the four programs and the library, in build/
# make demo     format, mount, fill, remount and check an emulated chip
# make test     the tests; `make check` runs them without installing anything
# make lint     formatting, static analysis and both compilers' warnings
#
# options.mk chooses what is built. Each folder of tests/ and tools/ with targets of its own has them in a .mk file.

BUILD ?= build
PKG_CONFIG ?= pkg-config
NEED := tools/packaging/need

.DEFAULT_GOAL := all
include options.mk

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
MODULE_FLAGS := $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags fuse3 2>/dev/null))
LANGUAGE := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I. $(MODULE_FLAGS) $(DRIVER_MACROS) $(COMPRESSOR_MACROS) \
	$(FEATURE_MACROS)
# The library works past 2038 on any CPU. The programs hand `struct stat` and time_t to libfuse and libarchive, so
# they must take the width of time that those were built with, which is the toolchain's own.
TIME_FLAGS = $(if $(filter fs/% hal/% ecc/%,$<),-D_TIME_BITS=64)
# musl's headers lack these names, which glibc's have.
IS_GLIBC := $(findstring __GLIBC__,$(shell $(CC) $(CPPFLAGS) $(CFLAGS) -include limits.h -dM -E -x c /dev/null 2>/dev/null))
LIBC_FLAGS := $(if $(IS_GLIBC),,-DACCESSPERMS=0777 -DALLPERMS=07777 -DDEFFILEMODE=0666 \
	-DRENAME_NOREPLACE=1 -DRENAME_EXCHANGE=2 -DRENAME_WHITEOUT=4 -DFALLOC_FL_ZERO_RANGE=0x10)
# With a section for each function, the linker can drop those that a program never calls. A build that
# asks to be small also does without unwinding tables, which C does not use; -g gives a debugger its own.
SIZE_FLAGS = -ffunction-sections -fdata-sections \
	$(if $(filter -Os -Oz,$(CFLAGS)),-fno-asynchronous-unwind-tables -fno-unwind-tables)
COMPILE = $(CC) $(LANGUAGE) $(TIME_FLAGS) $(LIBC_FLAGS) $(WARNINGS) $(SIZE_FLAGS) $(CPPFLAGS) $(CFLAGS) \
	-fPIC -fno-semantic-interposition -MMD -MP
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed
LINK_PROGRAM = $(LINK) -Wl,--gc-sections $(IS_STATIC:1=-static)
libs = $(if $(1),$(shell $(PKG_CONFIG) $(2) --libs $(1)))
LIBRARY_LIBS = $(call libs,$(LIBRARY_MODULES)) -lm -pthread
PROGRAM_LIBS = $(call libs,$(PROGRAM_MODULES) $(LIBRARY_MODULES),$(IS_STATIC:1=--static)) -lm -pthread

sources = $(filter-out $(UNUSED_SOURCES),$(sort $(shell find $(1) -name '*.c' 2>/dev/null)))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))

# The programs and the tests link these two archives, in which every module's symbols are visible.
CORE := $(BUILD)/obj/core.a
COMMON := $(BUILD)/obj/common.a
PROGRAMS := $(addprefix $(BUILD)/,$(call with,daemon,tephrafs) $(call with,mkfs,mkfs.tephrafs) \
	$(call with,fsck,fsck.tephrafs) $(call with,ctl,tephractl))

.PHONY: all clean packages
.DELETE_ON_ERROR:
all: $(PROGRAMS)

# pkg-config does not know whether a library is there in static form, so a link is tried. Debian's packages are no help
# to a cross build, so pkg-config also says what it lacks.
can_link = mkdir -p $(BUILD)/obj && \
	echo 'int main(void) { return 0; }' | $(LINK_PROGRAM) -o $(BUILD)/obj/trial -x c - $(PROGRAM_LIBS) 2>/dev/null
packages:
	@$(PKG_CONFIG) --exists --print-errors --short-errors $(LIBRARY_MODULES) $(PROGRAM_MODULES) && \
		command -v $(firstword $(CC)) >/dev/null $(if $(IS_STATIC),&& $(can_link)) || $(NEED) $(BUILD_PACKAGES)

# The choice of drivers matters only to the files that include hal/config.h.
$(BUILD)/obj/%.o: %.c $(RECORD)/compiler | packages $(RECORD)/drivers
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<
	@! grep -q hal/config.h $(@:.o=.d) || echo '$@: $(RECORD)/drivers' >>$(@:.o=.d)

$(CORE): $(call objects,fs hal ecc)
$(COMMON): $(call objects,tools/common)
$(CORE) $(COMMON): $(RECORD)/linker
	@mkdir -p $(@D) && rm -f $@
	$(AR) rcs $@ $(filter %.o,$^)

# A tephra_mount that cannot salvage, and an MTD driver without the self-test that only tephractl runs. Linked before
# the library's, they keep fs/check and that test out of the daemon.
LEAN_OBJECTS := $(addprefix $(BUILD)/obj/lean/,fs/mount.o $(call with,mtd,hal/drivers/mtd/mtd.o))
$(LEAN_OBJECTS): $(BUILD)/obj/lean/%.o: %.c $(RECORD)/compiler $(RECORD)/drivers | packages
	@mkdir -p $(@D)
	$(COMPILE) -DWITH_CHECK=0 -DWITH_SELFTEST=0 -c -o $@ $<

$(BUILD)/tephrafs: $(call objects,src) $(if $(NO_RESCUE),$(LEAN_OBJECTS)) $(COMMON) $(CORE)
$(BUILD)/mkfs.tephrafs: $(call objects,tools/mkfs) $(COMMON) $(CORE)
$(BUILD)/fsck.tephrafs: $(call objects,tools/fsck) $(COMMON) $(CORE)
$(BUILD)/tephractl: $(call objects,tools/ctl) $(COMMON) $(CORE)
$(PROGRAMS):
	$(LINK_PROGRAM) -o $@ $^ $(PROGRAM_LIBS)

clean:
	rm -rf $(BUILD)

# The .mk files under tools/buildroot are for Buildroot's make.
include $(filter-out tools/buildroot/%,$(wildcard tests/*.mk tests/*/*.mk tools/*/*.mk))
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
