# make fuzz [FUZZ_SECONDS=900] [TARGETS='mount check chip']    libFuzzer under ASan and UBSan
# make coverage                                                the branches of fs/ that the library's own tests take
#
# What a fuzzer learns stays in build/fuzz/corpus, and an input that fails is left in build/fuzz.

FUZZ_SECONDS ?= 900
TARGETS ?= mount check chip
COVERING ?= $(filter fs crash fuzz store check,$(SUITES))
BLIND_CRC := -Wl,--wrap=crc32,--wrap=crc32_z,--wrap=libdeflate_crc32
FUZZ_BUILD := $(BUILD)/fuzz
# Tracing comparisons would halve the speed, and an input's bytes seldom stand in one as they are.
FUZZ_CFLAGS = -O1 -g $(SANITIZERS) -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp
COVERAGE_BUILD := $(BUILD)/coverage

$(BUILD)/tests/fuzz: TEST_LIBS += $(BLIND_CRC)

$(BUILD)/fuzzer: $(filter-out %_test.o,$(call objects,tests/fuzz)) $(SUPPORT) $(CORE)
	$(LINK) -fsanitize=fuzzer $(BLIND_CRC) -o $@ $^ $(LIBRARY_LIBS)

.PHONY: fuzz fuzzer coverage
fuzzer:
	@$(NEED) --install $(TEST_PACKAGES) clang libclang-rt-dev xxd
	@$(MAKE) -s BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' $(FUZZ_BUILD)/fuzzer

fuzz: $(TARGETS:%=fuzz/%)

fuzz/%: fuzzer
	@mkdir -p $(FUZZ_BUILD)/corpus/$*
	@cat -n tests/fuzz/corpus/$*.hex | while read -r number hex; do \
		echo "$$hex" | xxd -r -p >$(FUZZ_BUILD)/corpus/$*/kept-$$number; done
	$(FUZZ_BUILD)/fuzzer --$* -max_total_time=$(FUZZ_SECONDS) -max_len=256 -len_control=0 -timeout=20 \
		-malloc_limit_mb=64 -print_final_stats=1 -artifact_prefix=$(FUZZ_BUILD)/$*- $(FUZZ_BUILD)/corpus/$*

coverage:
	@$(NEED) --install $(TEST_PACKAGES) gcovr
	@find $(COVERAGE_BUILD) -name '*.gcda' -delete 2>/dev/null || true
	@$(MAKE) -s BUILD=$(COVERAGE_BUILD) CFLAGS='-O0 -g --coverage' $(COVERING:%=check-%)
	gcovr --branches --print-summary --filter fs/ --html-details $(COVERAGE_BUILD)/index.html --txt - \
		$(COVERAGE_BUILD)/obj/fs
