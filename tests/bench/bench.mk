# make bench           both of these:
# make bench-counts    flash operations of every flashwork scenario, beside the peers' and the targets;
#                      CHIPS=nor-4m and SCENARIOS='seq log' choose some, MOUNT_OPTIONS= sets the daemon's
# make bench-host      seconds on this host, beside fuse2fs and libfuse's passthrough_ll; ROUNDS=5
# make bench-encryption    counts and seconds of an encrypted volume, beside a plain one
#
# The first two leave counts.tsv, counts.svg and host.tsv in $(BUILD)/bench.

BENCH := $(BUILD)/bench
BENCH_PATH = PATH=$(abspath $(BUILD)):$(abspath $(BENCH)):$$PATH:/usr/sbin:/sbin
FUSE_EXAMPLES := /usr/share/doc/libfuse3-dev/examples

.PHONY: bench bench-counts bench-host bench-encryption

bench:
	@$(MAKE) -s bench-counts
	@$(MAKE) -s bench-host

bench-counts:
	@$(NEED) --install $(BUILD_PACKAGES) fuse3
	@$(MAKE) -s -j$$(nproc) $(PROGRAMS) $(BENCH)/flashwork
	@$(BENCH_PATH) tests/bench/counts $(BENCH)/counts.tsv
	@awk -f tests/bench/chart.awk $(BENCH)/counts.tsv >$(BENCH)/counts.svg

bench-host:
	@$(NEED) --install $(BUILD_PACKAGES) fuse3 fuse2fs e2fsprogs
	@$(MAKE) -s -j$$(nproc) $(PROGRAMS) $(BENCH)/flashwork $(BENCH)/passthrough_ll
	@$(BENCH_PATH) tests/bench/host $(BENCH)/host.tsv

bench-encryption:
	@$(NEED) --install $(BUILD_PACKAGES) fuse3
	@$(MAKE) -s -j$$(nproc) $(PROGRAMS) $(BENCH)/flashwork
	@$(BENCH_PATH) tests/bench/encryption

$(BENCH)/flashwork: $(BUILD)/obj/tests/bench/flashwork_main.o
	@mkdir -p $(@D)
	$(LINK) -o $@ $^

$(BENCH)/passthrough_ll: $(FUSE_EXAMPLES)/passthrough_ll.c
	@mkdir -p $(@D)
	$(CC) -O2 -w -o $@ $< $$($(PKG_CONFIG) --cflags --libs fuse3)
