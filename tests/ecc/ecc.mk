# make bench-ecc    Reed-Solomon beside libfec, and BCH beside zlib's CRC
# make cross-ecc    arm64's vector loops against the portable ones, under qemu-user; part of make cross

.PHONY: bench-ecc cross-ecc
bench-ecc: $(BUILD)/tests/ecc-speed
	@$<

$(BUILD)/tests/ecc-speed: $(BUILD)/obj/tests/ecc/speed_main.o $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ -lfec $(LIBRARY_LIBS)

cross: cross-ecc
cross-ecc:
	@$(NEED) --install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
	@mkdir -p $(BUILD)/tests
	aarch64-linux-gnu-gcc $(LANGUAGE) $(WARNINGS) -O2 -static -o $(BUILD)/tests/ecc-arm64 \
		tests/ecc/engines_main.c $(call sources,ecc)
	qemu-aarch64 $(BUILD)/tests/ecc-arm64
