# make torture [CUTS=1000000] [JOBS=N] [SEED=0] [LANES=1] [ENCRYPT=1] [ALL=1]    the power-cut checker, at length

CUTS ?= 1000000
SEED ?= 0
TORTURE := $(BUILD)/tests/torture

$(TORTURE): $(filter-out %_test.o,$(call objects,tests/crash)) $(SUPPORT) $(COMMON) $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)

# A failure of these tests prints a command that uses it.
check-fs check-crash: $(TORTURE)

.PHONY: torture
torture: $(TORTURE)
	TEPHRA_BUILD=$(BUILD) $< --cuts $(CUTS) --jobs $(JOBS) --seed $(SEED) $(if $(filter 1,$(LANES)),--lanes) \
		$(if $(filter 1,$(ENCRYPT)),--encrypt) $(if $(filter 1,$(ALL)),--all)
