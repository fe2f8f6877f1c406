# make cross    builds the library for other CPUs, and trades volumes with them under qemu-user

CROSS_PACKAGES := qemu-user gcc-arm-linux-gnueabihf libc6-dev-armhf-cross gcc-aarch64-linux-gnu \
	libc6-dev-arm64-cross gcc-s390x-linux-gnu libc6-dev-s390x-cross

$(BUILD)/tests/exchange: $(BUILD)/obj/tests/cross/exchange_main.o $(BUILD)/libtephra.a
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)

.PHONY: cross
cross:
	@$(NEED) --install $(BUILD_PACKAGES) $(CROSS_PACKAGES)
	@$(MAKE) -s -j$(JOBS) $(PROGRAMS) $(BUILD)/tests/exchange
	@MAKE='$(MAKE)' tests/cross/run $(abspath $(BUILD))
