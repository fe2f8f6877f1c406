/* A device that shows the flash with its mended bytes put right.
 *
 * So the library's own readers see what was written, and its cleaner makes a mend last by moving the block.
 * It also keeps what could be read only with luck, so that a repair finds all that the census did. */
#ifndef FS_CHECK_OVERLAY_H
#define FS_CHECK_OVERLAY_H

#include "fs/store/media.h"

enum { PATCHES_MAX = 1024 };

struct patch {
    uint64_t address; /* On the device. */
    uint8_t byte;
};

/* Bytes that were hard to read. */
struct kept {
    struct kept *next;
    uint64_t address;
    uint32_t length;
    uint8_t bytes[];
};

/* A patch, or what is kept, lasts until its erase unit is erased. */
struct overlay {
    struct tephra_flash flash;
    struct tephra_flash *below;
    struct host host;
    struct keeper keeper;
    struct kept *kept;
    uint32_t kept_count;
    size_t kept_bytes;
    uint32_t count;
    struct patch patches[PATCHES_MAX];
};

/* Returns NULL if memory runs out. */
struct overlay *overlay_create(const struct host *host, struct tephra_flash *below);

void overlay_destroy(struct overlay *overlay);

/* Makes a byte of media that lies on the overlay read as `byte`. Returns whether there was room to. */
bool overlay_patch(struct overlay *overlay, struct media *media, block_number block, uint32_t offset,
                   uint8_t byte);

/* Mends a record that has failed its CRC, by way of `buffer`, if one byte explains that and `confirm` accepts
 * the result. Returns whether it did. */
typedef bool overlay_confirm_fn(void *context, const uint8_t *bytes, uint32_t length);
int overlay_mend_record(struct overlay *overlay, struct media *media, const struct pointer *pointer,
                        uint8_t *buffer, overlay_confirm_fn *confirm, void *context);

#endif
