# make bench-drivers    sequential speed of the file system beside that of each preset's driver, in modelled time;
#                       CHIP=nand-128m chooses one, and SETTINGS=,lanes=1 sets its driver's
# make bench-overwrite  small synced writes, and a large file overwritten at random, on 8 GiB of vvdn-512g or on CHIP;
#                       the chip lies in memory
# make bench-ceiling    the MB/s that one core can move through the file system and the VVDN driver

.PHONY: bench-drivers bench-overwrite bench-ceiling
bench-drivers: $(BUILD)/bench/throughput
	@$< $(CHIP) $(SETTINGS)

bench-overwrite: $(BUILD)/bench/overwrite
	@$< $(or $(CHIP),vvdn-512g:blocks=1024) $(SETTINGS)

bench-ceiling: $(BUILD)/bench/ceiling
	@$<

$(addprefix $(BUILD)/bench/,throughput overwrite ceiling): $(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%_main.o \
		$(addprefix $(BUILD)/obj/tests/,bench/large_file.o support/texture.o support/dice.o support/heap.o) $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)
