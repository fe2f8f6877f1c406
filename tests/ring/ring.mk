# make model    checks the anchor ring's model with Spin: tests/ring/README.md

MODEL_PACKAGES := spin gcc libc6-dev

.PHONY: model
model:
	@$(NEED) --install $(MODEL_PACKAGES)
	@tests/ring/run $(BUILD)/model
