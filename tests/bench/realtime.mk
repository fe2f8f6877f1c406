# Benchmarks through a mount, of chips with a queue. The first two take real time, and want a quiet host.
#
#   make bench-realtime    a large file by the wall clock, beside modelled time; CHIPS=nor-64m chooses some
#   make bench-waits       the longest reads and synced writes on nor-64m, with the queue and without; DURATION=60
#   make bench-memory      the daemon's peak RAM on vvdn-512g

.PHONY: bench-realtime bench-waits bench-memory

bench-realtime: $(PROGRAMS)
	@$(BENCH_PATH) tests/bench/realtime

bench-waits: $(PROGRAMS) $(BUILD)/bench/waits
	@$(BENCH_PATH) tests/bench/waits

bench-memory: $(PROGRAMS)
	@$(BENCH_PATH) tests/bench/memory

$(BUILD)/bench/waits: $(addprefix $(BUILD)/obj/tests/,bench/waits_main.o support/texture.o support/dice.o support/heap.o) $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)
