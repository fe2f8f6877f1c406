# These tests run the recipes' commands on the programs of this checkout.
check-distro: all
check-distro: export TEPHRA_SOURCE := $(CURDIR)
