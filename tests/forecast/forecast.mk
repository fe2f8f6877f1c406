# make check-wear-out    compares tephractl forecast with wearing chips out through a mount, in some minutes

check-forecast: $(PROGRAMS)

.PHONY: check-wear-out
check-wear-out:
	@$(NEED) --install $(BUILD_PACKAGES) fuse3 sqlite3
	@$(MAKE) -s -j$$(nproc) all
	@PATH=$(abspath $(BUILD)):$$PATH tests/forecast/wear-out
