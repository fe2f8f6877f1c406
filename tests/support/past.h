/* How a volume came to be on its chip, before a test starts to use it. */
#ifndef TESTS_SUPPORT_PAST_H
#define TESTS_SUPPORT_PAST_H

#include <stdbool.h>

struct fixture;

enum past {
    PAST_NONE,        /* It has just been formatted. */
    PAST_IMAGE,       /* The device is a plain image, which grows as the volume is written to. */
    PAST_FLASHED,     /* An image of a few files has been copied over a used volume with the same UUID. */
    PAST_ONE_MOUNT,   /* One mount has filled each block of the ring with anchors, several times over. */
    PAST_MANY_MOUNTS, /* Short mounts, some of them killed, have erased each block of the ring many times. */
    PASTS
};

/* As --past takes it. */
const char *past_name(enum past past);
bool past_find(const char *name, enum past *past);

/* Formats the fixture's chip, and gives the volume the past of the fixture's trial. It is left mounted and
 * synced, except that a flashed image is not mounted, so the chip is still to adopt it. */
void past_live(struct fixture *fixture, bool as_image);

#endif
