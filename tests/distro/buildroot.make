# This gives tools/buildroot the few definitions that it takes from Buildroot, so that plain make can run its commands.
#
#   make -f buildroot.make SHOW=VARIABLE           prints a variable
#   make -f buildroot.make RUN=COMMANDS GOAL=FILE  runs a variable as the recipe of that file
comma := ,
qstrip = $(strip $(subst ",,$(1)))
UPPERCASE = $(shell echo $(1) | tr a-z A-Z)
INSTALL := install
BR2_EXTERNAL_TEPHRAFS_PATH := $(TEPHRA_SOURCE)/tools/buildroot
include $(BR2_EXTERNAL_TEPHRAFS_PATH)/external.mk

GOAL ?= $(TEPHRA_SOURCE)/goal
.PHONY: $(GOAL)
$(GOAL):
	$(if $(SHOW),echo $($(SHOW)),$($(RUN)))
