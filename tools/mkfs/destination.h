/* Where a new volume goes. A chip that exists is formatted in place. A new chip or a plain image is made as a
 * draft, so that a failure leaves nothing behind and any older image as it was.
 *
 * A call that fails has already complained, and returns a negative errno value. */
#ifndef MKFS_DESTINATION_H
#define MKFS_DESTINATION_H

#include "hal/chips/spec.h"
#include "tools/common/draft.h"

struct destination {
    /* What was asked for. */
    const char *name;
    const struct chip_spec *chip; /* Or NULL. */
    bool is_image;                /* Also becomes true for a plain image that exists. */
    bool force;

    char *path; /* NULL for hardware. */
    bool in_place;
    struct tephra_geometry geometry;
    struct tephra_flash *flash;
    struct tephra_flash *replaced; /* An older image, kept open for its lock. */
    struct draft draft;
};

/* Looks at what is there, locks it, and refuses what may not be overwritten. Changes nothing. */
int destination_examine(struct destination *destination);

/* Makes the draft, if there is to be one. Then `flash` is ready to format. */
int destination_prepare(struct destination *destination);

/* Gives a draft its name. */
int destination_publish(const struct destination *destination);

/* Call it whatever came before. */
void destination_close(struct destination *destination);

#endif
