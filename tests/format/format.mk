# The kept volumes are read from this checkout. `fill` is the program that wrote them: see README.md.
check-format: export TEPHRA_SOURCE := $(CURDIR)
$(BUILD)/tests/format: | $(BUILD)/tests/decode

$(BUILD)/tests/fill: $(addprefix $(BUILD)/obj/tests/format/,fill_main.o specimens.o) $(SUPPORT) $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)
