/* What each block of an area is to hold. A stage is also flash itself: the area as it will be once flashed.
 * So the library can try the result before anything is erased. */
#ifndef FLASHER_STAGE_H
#define FLASHER_STAGE_H

#include <stdio.h>

#include "tools/common/contents/area.h"
#include "tools/common/contents/raw_file.h"
#include "tools/common/keys/key.h"

enum origin { FROM_DEVICE, FROM_NOTHING, FROM_FILE, FROM_SCRATCH };

/* Where a block's bytes come from. FROM_DEVICE leaves it alone, and FROM_NOTHING only erases it. */
struct content {
    enum origin origin;
    uint64_t offset; /* In the file or the scratch file. */
};

static inline bool content_has_bytes(struct content content)
{
    return content.origin == FROM_FILE || content.origin == FROM_SCRATCH;
}

enum health { HEALTH_GOOD, HEALTH_MARKED_BAD, HEALTH_STUCK /* It has failed, and cannot be marked. */ };

struct staged_block {
    struct content planned;
    struct content written; /* FROM_DEVICE until it is known to hold anything else. */
    enum health health;
    bool has_old_anchors;
};

/* What the blocks that are not good read as. */
enum showing {
    SHOWING_DEVICE, /* What they hold now, and will go on holding. */
    SHOWING_BLANK,
    /* What was planned for them, with no mark, and as if about to fade. The stage can then be written to, and
     * keeps the changes in a scratch file. */
    SHOWING_PLAN,
};

struct stage {
    struct tephra_flash flash;
    struct area area;
    const struct raw_file *file;
    const struct loaded_key *key; /* Of the file's volume, or NULL. */
    struct staged_block *blocks;
    struct sequence latest_before; /* Of all that the area held before it was written to. */
    enum showing showing;
    FILE *scratch;
    uint64_t scratch_size;
};

/* Whether a failure says nothing about a volume: the device or the host is at fault. */
bool status_is_a_mishap(int status);

/* Reads the area's bad marks. Free the stage even after a failure, and do not move it before then. */
int stage_init(struct stage *stage, const struct area *area, const struct raw_file *file);
void stage_free(struct stage *stage);

/* Plans to leave every block alone. */
void stage_clear(struct stage *stage);

/* The stage in its own blocks. */
struct area stage_area(struct stage *stage);

/* Whether a good block does not yet hold what is planned. */
bool stage_is_pending(const struct stage *stage, physical_block block);

/* Gives, or replaces, a whole block of what is planned. */
int stage_load(const struct stage *stage, physical_block block, uint8_t *data);
int stage_store(struct stage *stage, physical_block block, const uint8_t *data);

#endif
