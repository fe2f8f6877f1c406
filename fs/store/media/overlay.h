/* A device that shows the flash with its mended bytes put right.
 *
 * The ordinary read paths then see what was written, and the cleaner makes a mend permanent by moving the
 * block. The overlay also keeps bytes that took retries to read, so a repair sees all that the census saw. */
#ifndef FS_STORE_MEDIA_OVERLAY_H
#define FS_STORE_MEDIA_OVERLAY_H

#include "fs/base/host.h"

enum { PATCHES_MAX = 1024 };

struct patch {
    uint64_t address; /* On the device. */
    uint8_t byte;
};

/* Bytes that were hard to read. */
struct kept_bytes {
    struct kept_bytes *next;
    uint64_t address;
    uint32_t length;
    uint8_t bytes[];
};

/* A patch, or what is kept, lasts until its erase unit is erased. */
struct overlay {
    struct tephra_flash flash;
    struct tephra_flash *below;
    struct host host;
    unsigned users;
    struct kept_bytes *kept;
    uint32_t kept_count;
    size_t kept_bytes;
    uint32_t count;
    struct patch patches[PATCHES_MAX];
};

/* Creates an overlay with one user. Returns NULL if memory runs out. */
struct overlay *overlay_create(const struct host *host, struct tephra_flash *below);

/* Adds a user to the device if it is an overlay, and otherwise returns NULL. The last release frees it. */
struct overlay *overlay_retain(struct tephra_flash *flash);
void overlay_release(struct overlay *overlay);

/* Keeps bytes that were hard to read. If there is no room, the next read goes to the flash as usual. */
void overlay_keep(struct overlay *overlay, uint64_t address, const uint8_t *bytes, uint32_t length);

#endif
