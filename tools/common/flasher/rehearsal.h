/* Trying a staged volume with the library, and making it fit the device's bad blocks. */
#ifndef FLASHER_REHEARSAL_H
#define FLASHER_REHEARSAL_H

#include "tools/common/flasher/stage.h"

/* What a check and a mount make of some flash, with no key. */
struct verdict {
    int status;
    struct tephra_check_totals totals;
    struct tephra_info info;
    bool needs_rescue; /* Its anchors, log or index are damaged, so a mount may not show all of it. */
};

struct verdict verdict_of(struct tephra_flash *flash);
bool verdict_is_sound(const struct verdict *verdict);

/* Returns 0 once the stage gives the volume that `source` is the verdict of, with any damage that it has.
 * Unless that needs a rescue, what was planned for bad blocks is moved to others. -EXDEV: it cannot be done.
 * -ENOKEY: not without the key. */
int rehearse(struct stage *stage, const struct layout *layout, const struct verdict *source);

/* The same for what `fsck -y` makes of the staged volume. */
int rehearse_repaired(struct stage *stage, const struct layout *layout);

#endif
