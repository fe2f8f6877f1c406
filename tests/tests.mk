# The Criterion tests. tests/NAME/*_test.c, with the helpers beside them, make $(BUILD)/tests/NAME.
#
#   make check-hal T='emulator/*'    one folder's tests, or some of them
#   make sanitize                    all of them under ASan and UBSan

TEST_PACKAGES := $(BUILD_PACKAGES) libcriterion-dev libfec-dev libsqlite3-dev fuse3 attr acl e2fsprogs tzdata \
	jq libxml2-utils
SUITES := $(sort $(foreach file,$(shell find tests -name '*_test.c'),$(word 2,$(subst /, ,$(file)))))
SUPPORT := $(BUILD)/obj/support.a
TEST_LIBS = -lcriterion -lfec -lsqlite3 $(PROGRAM_LIBS)
JOBS := $(shell nproc)
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: test check sanitize lint lint-files

test:
	@$(NEED) --install $(TEST_PACKAGES)
	@$(MAKE) -s -j$(JOBS) all $(SUITES:%=$(BUILD)/tests/%)
	@$(MAKE) -s -j1 check

check: $(SUITES:%=check-%)

sanitize:
	@$(MAKE) -s BUILD=$(BUILD)/sanitize CFLAGS='-O1 -g $(SANITIZERS)' test

ifneq ($(LEFT_OUT),)
ifneq ($(filter test check sanitize $(SUITES:%=check-%),$(MAKECMDGOALS)),)
$(error The tests need a full build, and this one leaves out: $(LEFT_OUT). See `make check-builds`)
endif
endif

$(SUPPORT): $(call objects,tests/support)
	@mkdir -p $(@D) && rm -f $@
	$(AR) rcs $@ $^

# A *_main.c is a program of its own, with a rule in its folder's .mk file.
define suite
$(BUILD)/tests/$(1): $(filter-out %_main.o,$(call objects,tests/$(1))) $(SUPPORT) $(COMMON) $(CORE)
	@mkdir -p $$(@D)
	$$(LINK) -o $$@ $$(filter %.o,$$^) $$(filter %.a,$$^) $$(TEST_LIBS)
.PHONY: check-$(1)
check-$(1): $(BUILD)/tests/$(1)
	TEPHRA_BUILD=$(abspath $(BUILD)) $$< --jobs $(JOBS) $$(if $$(T),--filter '$$(T)')
endef
$(foreach name,$(SUITES),$(eval $(call suite,$(name))))

# make lint FILES='a.c b.h' checks only those.
LINT_PACKAGES := clang clang-format clang-tidy shellcheck
SCRIPTS = $(shell grep -rlE '^#!/(usr/)?bin/(env )?(ba)?sh' .ci tools tests)
FILES ?= $(shell find src fs hal ecc tools tests -name '*.[ch]') $(SCRIPTS)

lint:
	@$(NEED) --install $(TEST_PACKAGES) $(LINT_PACKAGES)
	@$(MAKE) -s -k -j$(JOBS) lint-files

lint-files: $(addprefix lint/,$(filter %.c,$(FILES)))
	tools/lint/check-includes
	$(if $(filter %.c %.h,$(FILES)),clang-format --dry-run --Werror $(filter %.c %.h,$(FILES)))
	$(if $(filter-out %.c %.h,$(FILES)),shellcheck -x $(filter-out %.c %.h,$(FILES)))

lint/%.c:
	gcc $(LANGUAGE) $(WARNINGS) -Werror -fsyntax-only $*.c
	clang $(LANGUAGE) $(WARNINGS) -Werror -fsyntax-only $*.c
	clang-tidy --quiet --extra-arg=-fno-caret-diagnostics $*.c -- $(LANGUAGE) \
		-Xclang -analyzer-config -Xclang max-nodes=20000
