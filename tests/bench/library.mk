# Benchmarks of the library alone, on emulated chips.
#
#   make bench-latency    synced writes in modelled time
#   make bench-scale      vvdn-512g at a tenth of its size and at all of it; takes 13 GiB of disk for a while

.PHONY: bench-latency bench-scale

bench-latency: $(BUILD)/bench/latency
	@$<

bench-scale: $(BUILD)/bench/scale
	@for percent in 10 100; do \
		rm -f $<.chip; $< $<.chip $$percent; status=$$?; rm -f $<.chip; [ $$status = 0 ] || exit $$status; \
	done

$(BUILD)/bench/latency: $(addprefix $(BUILD)/obj/tests/bench/,latency_main.o latency.o) $(SUPPORT) $(CORE)
$(BUILD)/bench/scale: $(BUILD)/obj/tests/bench/scale_main.o $(SUPPORT) $(CORE)
$(BUILD)/bench/latency $(BUILD)/bench/scale:
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)

$(BUILD)/tests/bench: $(BUILD)/obj/tests/bench/flashwork_on_library.o
$(BUILD)/obj/tests/bench/flashwork_on_library.o: tests/bench/flashwork_main.c
	@mkdir -p $(@D)
	$(COMPILE) -DFLASHWORK_ON_LIBRARY -include tests/bench/on_library.h -c -o $@ $<
