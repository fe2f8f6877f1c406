# make bench-emulator    what the emulator costs the host, beside plain reads and writes of a file

.PHONY: bench-emulator
bench-emulator: $(BUILD)/bench/emulator
	@$< /dev/shm/tephrafs-bench-$$$$

$(BUILD)/bench/emulator: $(BUILD)/obj/tests/hal/sim/emulator/speed_main.o $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)
