# make check-builds    builds the main variants of options.mk, and uses each; BUILDS='small static' picks some

.PHONY: check-builds
check-builds:
	@$(NEED) --install $(BUILD_PACKAGES) $(STATIC_PACKAGES) fuse3 zstd musl-tools
	@CC='$(CC)' tests/builds/run $(abspath $(BUILD))/builds $(BUILDS)
