# make demo    see tools/demo/demo. CHIP= and TREE= choose another chip and another tree.

.PHONY: demo
demo:
	@$(NEED) --install $(BUILD_PACKAGES) fuse3
	@$(MAKE) -s -j$$(nproc) $(PROGRAMS)
	@PATH=$(abspath $(BUILD)):$$PATH tools/demo/demo
