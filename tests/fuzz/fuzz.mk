# make fuzz [TARGETS='mount check chip'] [FUZZ_SECONDS=900 | FUZZ_RUNS=N] [FUZZ_OPTIONS=]
#                     libFuzzer under ASan and UBSan
# make fuzz-corpus    renews tests/fuzz/corpus from what the mount and check fuzzers have learnt
# make coverage       the branches of fs/ that the library's own tests take
#
# What a fuzzer learns stays in build/fuzz/corpus, and an input that fails is left in build/fuzz.

FUZZ_SECONDS ?= $(if $(FUZZ_RUNS),0,900)
TARGETS ?= mount check chip
COVERING ?= $(filter fs crash fuzz store check,$(SUITES))
FUZZ_WRAPPED := crc32 crc32_z libdeflate_crc32 deflateInit2_ inflateInit2_ \
	ZSTD_createCCtx ZSTD_freeCCtx ZSTD_createDCtx ZSTD_freeDCtx
FUZZ_WRAPS := $(FUZZ_WRAPPED:%=-Wl,--wrap=%)
FUZZ_BUILD := $(BUILD)/fuzz
# Only edges guide the fuzzer. Tracing comparisons would halve the speed, and an input's bytes seldom stand in one.
FUZZ_CFLAGS = -O2 -g $(SANITIZERS) -fsanitize-coverage=inline-8bit-counters,pc-table \
	-fsanitize-coverage-ignorelist=tests/fuzz/unguided.txt $(if $(filter x86_64,$(shell uname -m)),-mpopcnt)
# libFuzzer's entropic schedule would take a third of the time.
FUZZ_FLAGS := -max_len=256 -len_control=0 -entropic=0 -timeout=20 -malloc_limit_mb=64
COVERAGE_BUILD := $(BUILD)/coverage

$(BUILD)/tests/fuzz: TEST_LIBS += $(FUZZ_WRAPS)

$(BUILD)/fuzzer: $(filter-out %_test.o,$(call objects,tests/fuzz)) $(SUPPORT) $(CORE)
	$(LINK) -fsanitize=fuzzer $(FUZZ_WRAPS) -o $@ $^ $(LIBRARY_LIBS)

ifdef FUZZER_BUILD
$(call objects,fs hal ecc tests/fuzz tests/support): tests/fuzz/fuzz.mk tests/fuzz/unguided.txt
# Most time goes to decoding integers. Inlined, its readers need no guarded place on the stack.
$(BUILD)/obj/fs/base/bytes.o: CPPFLAGS += -mllvm -inline-threshold=2000
endif

.PHONY: fuzz fuzzer fuzz-corpus coverage
fuzzer:
	@$(NEED) --install $(TEST_PACKAGES) clang libclang-rt-dev xxd
	@$(MAKE) -s BUILD=$(FUZZ_BUILD) FUZZER_BUILD=1 CC=clang CFLAGS='$(FUZZ_CFLAGS)' $(FUZZ_BUILD)/fuzzer

fuzz-seeds/%:
	@mkdir -p $(FUZZ_BUILD)/corpus/$*
	@cat -n tests/fuzz/corpus/$*.hex | while read -r number hex note; do \
		echo "$$hex" | xxd -r -p >$(FUZZ_BUILD)/corpus/$*/kept-$$number; done

fuzz: $(TARGETS:%=fuzz/%)

fuzz/%: fuzzer fuzz-seeds/%
	$(FUZZ_BUILD)/fuzzer --$* $(FUZZ_FLAGS) -max_total_time=$(FUZZ_SECONDS) -runs=$(or $(FUZZ_RUNS),-1) \
		-print_final_stats=1 -artifact_prefix=$(FUZZ_BUILD)/$*- $(FUZZ_OPTIONS) $(FUZZ_BUILD)/corpus/$*

fuzz-corpus: $(addprefix fuzz-corpus/,$(filter-out chip,$(TARGETS)))

# Keeps few inputs that between them take every edge, and each line that has a note after its input.
fuzz-corpus/%: fuzzer fuzz-seeds/%
	@rm -rf $(FUZZ_BUILD)/least/$* && mkdir -p $(FUZZ_BUILD)/least/$*
	$(FUZZ_BUILD)/fuzzer --$* $(FUZZ_FLAGS) -set_cover_merge=1 -use_counters=0 -artifact_prefix=$(FUZZ_BUILD)/$*- \
		$(FUZZ_BUILD)/least/$* $(FUZZ_BUILD)/corpus/$*
	@{ sed -n '/ /p' tests/fuzz/corpus/$*.hex; \
		for input in $(FUZZ_BUILD)/least/$*/*; do xxd -p -c 256 "$$input"; done | LC_ALL=C sort; } | \
		awk '!seen[$$1]++' >$(FUZZ_BUILD)/least/$*.hex
	mv $(FUZZ_BUILD)/least/$*.hex tests/fuzz/corpus/$*.hex

coverage:
	@$(NEED) --install $(TEST_PACKAGES) gcovr
	@find $(COVERAGE_BUILD) -name '*.gcda' -delete 2>/dev/null || true
	@$(MAKE) -s BUILD=$(COVERAGE_BUILD) CFLAGS='-O0 -g --coverage' $(COVERING:%=check-%)
	gcovr --branches --print-summary --filter fs/ --html-details $(COVERAGE_BUILD)/index.html --txt - \
		$(COVERAGE_BUILD)/obj/fs
