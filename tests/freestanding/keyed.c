/* Makes any guest work on encrypted volumes. The linker's --wrap sends its mounts and formats here, and they
 * take the user's key from the host's file `key`. */
#include "tests/freestanding/board.h"
#include "tests/freestanding/engine.h"

#include <stdio.h>

__typeof__(tephra_mount) mount_with_key __asm__("__wrap_tephra_mount");
__typeof__(tephra_build) build_with_key __asm__("__wrap_tephra_build");
__typeof__(tephra_format) format_with_key __asm__("__wrap_tephra_format");

/* The read-only library lacks it. */
#pragma weak tephra_build_keyed

static struct tephra_key read_key(void)
{
    static uint8_t secret[64];
    FILE *file = fopen("key", "rb");
    require(file, "there is no key");
    const size_t length = fread(secret, 1, sizeof secret, file);
    require(feof(file) && fclose(file) == 0, "the key is too long");
    return (struct tephra_key){.size = sizeof(struct tephra_key),
                               .kind = TEPHRA_KEY_SECRET,
                               .cipher = &engine_cipher,
                               .secret = {secret, length}};
}

int mount_with_key(struct tephra_flash *flash, const struct tephra_host *host,
                   const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    const struct tephra_key key = read_key();
    struct tephra_mount_request request = {.size = sizeof request};
    if (options)
        request.options = *options;
    return tephra_mount_keyed(flash, host, &request, &key, fs, error);
}

int build_with_key(struct tephra_flash *flash, const struct tephra_host *host,
                   const struct tephra_format_options *options, struct tephra **fs,
                   struct tephra_error *error)
{
    const struct tephra_key key = read_key();
    return tephra_build_keyed(flash, host, options, &key, fs, error);
}

int format_with_key(struct tephra_flash *flash, const struct tephra_host *host,
                    const struct tephra_format_options *options, struct tephra_error *error)
{
    struct tephra *fs = NULL;
    const int status = build_with_key(flash, host, options, &fs, error);
    return status < 0 ? status : tephra_unmount(fs);
}
