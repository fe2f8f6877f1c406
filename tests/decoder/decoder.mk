# `decode` reads a volume without the library: see README.md. Debian keeps BoringSSL apart from OpenSSL.
TEST_PACKAGES += android-libboringssl-dev libargon2-dev
BORINGSSL = /usr/lib/$(shell $(CC) -print-multiarch)/android

$(BUILD)/obj/tests/decoder/crypto.o lint/tests/decoder/crypto.c: LANGUAGE += -isystem /usr/include/android

$(BUILD)/tests/decode: $(call objects,tests/decoder)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ -L$(BORINGSSL) -Wl,-rpath,$(BORINGSSL) -lcrypto -largon2 -lz -lzstd
