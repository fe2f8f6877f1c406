# These tests run the programs, and install them from this checkout.
check-tools: all
check-tools: export TEPHRA_SOURCE := $(CURDIR)
check-tools: export TEPHRA_CC := $(CC) $(CFLAGS) $(LDFLAGS)

# make bench-images    sizes and build times beside mkfs.jffs2's and mkfs.ubifs's. TREE= chooses the files.
.PHONY: bench-images
bench-images:
	@$(NEED) --install $(BUILD_PACKAGES) mtd-utils
	@$(MAKE) -s -j$$(nproc) $(BUILD)/mkfs.tephrafs
	@PATH=$(abspath $(BUILD)):$$PATH tests/tools/compare-images
