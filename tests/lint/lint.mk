check-lint: export TEPHRA_SOURCE := $(CURDIR)
