# The tests of this folder run the real programs through a real mount.
#
#   make soak-mount    the same at full size: whole system trees, every scenario on nand-128m, 200 cuts a chip

check-mount: $(PROGRAMS) $(BUILD)/bench/flashwork
check-mount: export TEPHRA_SOURCE := $(CURDIR)

.PHONY: soak-mount
soak-mount:
	@TEPHRA_FULL_SIZE=1 $(MAKE) -s check-mount
