# The tests of this folder run the real programs through a real mount.
#
#   make soak-mount    the same at full size: whole system trees, every scenario on nand-128m, 200 cuts a chip
#   make race          under ThreadSanitizer, those in which the daemon has threads or serves readers during a wait
#   make race-mount    all of them under ThreadSanitizer

MOUNT_PROGRAMS := $(notdir $(PROGRAMS)) bench/flashwork tests/tephrafs-on-mtd
check-mount: $(addprefix $(BUILD)/,$(MOUNT_PROGRAMS))
check-mount: export TEPHRA_SOURCE := $(CURDIR)

$(BUILD)/tests/tephrafs-on-mtd: $(BUILD)/obj/tests/mount/mtd_main.o $(call objects,src) $(COMMON) $(CORE)
	@mkdir -p $(@D)
	$(LINK_PROGRAM) -Wl,--wrap=kernel_system -o $@ $^ $(PROGRAM_LIBS)

.PHONY: soak-mount race race-mount
soak-mount:
	@TEPHRA_FULL_SIZE=1 $(MAKE) -s check-mount

# Criterion crashes under ThreadSanitizer, so only the programs have it. Its reports go to files, since some come from
# processes that nobody waits for and that have no standard error.
race: T = @(mtd|queue|failed_writes)/*
race race-mount:
	@$(NEED) --install $(TEST_PACKAGES)
	@$(MAKE) -s -j$(JOBS) $(BUILD)/tests/mount
	@$(MAKE) -s -j$(JOBS) BUILD=$(BUILD)/race CFLAGS='-O1 -g -fsanitize=thread -Wno-tsan -DBURST_SIGNAL=SIGSYS' \
		$(addprefix $(BUILD)/race/,$(MOUNT_PROGRAMS))
	@reports=$$(mktemp -d) && chmod 1777 $$reports && trap 'rm -r $$reports' EXIT && \
		export TSAN_OPTIONS=log_path=$$reports/report:die_after_fork=0:io_sync=0 && \
		TEPHRA_SOURCE=$(CURDIR) TEPHRA_BUILD=$(abspath $(BUILD))/race $(BUILD)/tests/mount --jobs $(JOBS) \
			$(if $(T),--filter '$(T)'); status=$$?; ! grep -rh '' $$reports && exit $$status
