# make bench-ecc    Reed-Solomon beside libfec, and BCH beside zlib's CRC

.PHONY: bench-ecc
bench-ecc: $(BUILD)/tests/ecc-speed
	@$<

$(BUILD)/tests/ecc-speed: $(BUILD)/obj/tests/ecc/speed_main.o $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ -lfec $(LIBRARY_LIBS)
