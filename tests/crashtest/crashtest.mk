# The tests of tephractl crashtest. `make test` has the quick ones.
#
#   make check-programs [CASES='git-*']     the verdicts on real programs and idioms
#   make check-agreement [CASES='git-*']    their states beside those that real cuts leave
#   make bench-crashtest                    states a second, beside a loop of real cuts

IDIOMS := $(BUILD)/tests/idioms
$(IDIOMS): $(BUILD)/obj/tests/crashtest/idioms_main.o
	@mkdir -p $(@D)
	$(LINK) -o $@ $^

$(BUILD)/tests/crashtest: $(BUILD)/obj/tests/mount/mounted.o
check-crashtest: $(PROGRAMS) $(IDIOMS)
check-crashtest: export TEPHRA_SOURCE := $(CURDIR)
# A sanitizer must not exit with 1, which many of the tests expect.
check-crashtest: export ASAN_OPTIONS := $(ASAN_OPTIONS):exitcode=70

.PHONY: check-programs check-agreement bench-crashtest
check-programs check-agreement bench-crashtest:
	@$(NEED) --install $(BUILD_PACKAGES) fuse3 rsync git dpkg sqlite3 jq
	@$(MAKE) -s -j$$(nproc) $(PROGRAMS) $(IDIOMS)
	@set -f; TEPHRA_BUILD=$(abspath $(BUILD)) tests/crashtest/run $@ $(CASES)
