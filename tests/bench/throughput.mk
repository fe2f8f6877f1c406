# make bench-drivers    sequential speed of the file system beside that of each preset's driver, in modelled time;
#                       CHIP=nand-128m chooses one, and SETTINGS=,lanes=1 sets its driver's

.PHONY: bench-drivers
bench-drivers: $(BUILD)/bench/throughput
	@$< $(CHIP) $(SETTINGS)

$(BUILD)/bench/throughput: $(addprefix $(BUILD)/obj/tests/,bench/throughput_main.o support/texture.o support/dice.o support/heap.o) $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)
