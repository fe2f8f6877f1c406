# These tests run the programs, and install them from this checkout.
check-tools: all
# A sanitizer must not exit with 1, which many of the tests expect.
check-tools: export ASAN_OPTIONS := $(ASAN_OPTIONS):exitcode=70
check-tools: export UBSAN_OPTIONS := $(UBSAN_OPTIONS):exitcode=70
check-tools: export TEPHRA_SOURCE := $(CURDIR)
check-tools: export TEPHRA_CC := $(CC) $(CFLAGS) $(LDFLAGS)

# make bench-images    sizes and build times beside mkfs.jffs2's and mkfs.ubifs's. TREE= chooses the files.
.PHONY: bench-images
bench-images:
	@$(NEED) --install $(BUILD_PACKAGES) mtd-utils
	@$(MAKE) -s -j$$(nproc) $(BUILD)/mkfs.tephrafs
	@PATH=$(abspath $(BUILD)):$$PATH tests/tools/compare-images
