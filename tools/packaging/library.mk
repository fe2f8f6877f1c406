# libtephra.a, libtephra.so and include/tephra.h, in $(BUILD). They show only the tephra_* symbols.

VERSION := $(shell sed -n 's/.*TEPHRA_VERSION "\(.*\)"/\1/p' fs/tephra.h)
SONAME := libtephra.so.$(firstword $(subst ., ,$(VERSION)))
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)
LIBRARY := $(addprefix $(BUILD)/,libtephra.a libtephra.so $(SONAME) libtephra.so.$(VERSION) include/tephra.h)

.PHONY: library
all library: $(LIBRARY)

# Two members, so that a program with a flash driver of its own links none of ours, nor libpci.
MEMBERS := $(BUILD)/obj/tephra-volume.o $(BUILD)/obj/tephra-device.o
$(BUILD)/obj/tephra-volume.o: $(call objects,fs) $(CORE)
$(BUILD)/obj/tephra-device.o: $(CORE)
$(MEMBERS):
	$(CC) $(filter-out -fsanitize=%,$(CFLAGS)) -r -nostdlib -Wl,--force-group-allocation \
		$(addprefix -u ,$(if $(findstring device,$(@F)),tephra_device_open tephra_device_queue,tephra_mount)) -o $@ $^
	$(OBJCOPY) --wildcard --keep-global-symbol='tephra_*' $@

$(BUILD)/libtephra.a: $(MEMBERS)
	@rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/libtephra.so.$(VERSION): $(MEMBERS)
	$(LINK) -shared -Wl,--gc-sections -Wl,-soname,$(SONAME) -o $@ $^ $(LIBRARY_LIBS)

$(BUILD)/libtephra.so $(BUILD)/$(SONAME): $(BUILD)/libtephra.so.$(VERSION)
	ln -sf $(<F) $@

$(BUILD)/include/tephra.h: fs/tephra.h hal/flash.h
	@mkdir -p $(@D)
	sed -e '/^#include "hal\/flash.h"/{r hal/flash.h' -e 'd}' $< >$@
