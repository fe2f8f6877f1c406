# make freestanding-test    checks the freestanding libraries' sizes and symbols, and runs them on a Cortex-M4
#                           in QEMU; CUTS=N and SEED=N set the power cuts on each chip

BARE := $(BUILD)/freestanding
BARE_KEYED_GUESTS := $(patsubst %,$(BARE)/%-encryption.elf,loader writer updater)
BARE_GUESTS := $(addprefix $(BARE)/,writer.elf loader.elf loader-messages.elf updater.elf loader-snapshots.elf \
	chooser.elf) $(BARE_KEYED_GUESTS)
BARE_BOARD := $(addprefix tests/freestanding/,board.c ram_flash.c)
BARE_LOADER := $(addprefix tests/freestanding/,loader_main.c listing.c) $(BARE)/boot_loader.o

.PHONY: freestanding-test
freestanding-test:
	@$(NEED) --install $(BUILD_PACKAGES) qemu-system-arm
	@$(MAKE) -s freestanding
	@$(MAKE) -s -j$(JOBS) $(BUILD)/mkfs.tephrafs $(BUILD)/fsck.tephrafs $(BUILD)/tephractl $(BUILD)/tests/engine \
		$(BARE_GUESTS)
	@tests/freestanding/check-libraries $(CROSS) $(BARE)
	@tests/freestanding/run $(BUILD)

$(BUILD)/tests/engine: $(BUILD)/obj/tests/freestanding/engine_main.o $(CORE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(LIBRARY_LIBS)

# The example sees only the headers that are shipped.
$(BARE)/boot_loader.o: docs/boot_loader.c $(BARE)/include/tephra.h $(BARE)/include/tephra_port.h $(BARE)/compiler
	$(CROSS)gcc $(CPU_FLAGS) -std=c11 -Os -Wall -Wextra -Wconversion -Werror -I$(BARE)/include -c -o $@ $<

# The CPU reads its vectors at address 0. All else goes to the board's 16 MiB of RAM.
$(BARE)/writer.elf: $(addprefix tests/freestanding/,writer_main.c model.c) $(BARE)/libtephra-rw.a
$(BARE)/loader.elf: $(BARE_LOADER) $(BARE)/libtephra-ro.a
$(BARE)/loader-messages.elf: $(BARE_LOADER) $(BARE)/libtephra-ro-messages.a
$(BARE)/updater.elf: tests/freestanding/updater_main.c $(BARE)/libtephra-rw-snapshots.a
$(BARE)/loader-snapshots.elf: $(BARE_LOADER) $(BARE)/libtephra-ro-snapshots.a
$(BARE)/chooser.elf: tests/freestanding/chooser_main.c $(BARE)/libtephra-ro-snapshots.a
$(BARE)/loader-encryption.elf: $(BARE_LOADER) $(BARE)/libtephra-ro-encryption.a
$(BARE)/writer-encryption.elf: $(addprefix tests/freestanding/,writer_main.c model.c) $(BARE)/libtephra-rw-encryption.a
$(BARE)/updater-encryption.elf: tests/freestanding/updater_main.c $(BARE)/libtephra-rw-encryption.a
$(BARE_KEYED_GUESTS): $(addprefix tests/freestanding/,keyed.c engine.c)
$(BARE_KEYED_GUESTS): BARE_WRAPS := -Wl,--wrap=tephra_mount,--wrap=tephra_build,--wrap=tephra_format
$(BARE_GUESTS): $(BARE_BOARD) $(wildcard tests/freestanding/*.h)
	$(BARE_CC) -Wformat -Werror -I. --specs=rdimon.specs -Wl,--section-start=.vectors=0 \
		-Wl,-Ttext-segment=0x21000000 $(BARE_WRAPS) -o $@ $(filter %.c %.o,$^) $(filter %.a,$^)
