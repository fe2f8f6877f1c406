/* The library's calls that take a key, for a fixture whose trial may be encrypted. They return what the
 * library does, and let the fixture's host hear every error and problem. `error` may be NULL. */
#ifndef TESTS_SUPPORT_KEYED_H
#define TESTS_SUPPORT_KEYED_H

#include "fs/tephra.h"

struct fixture;

struct keyring {
    uint8_t user;                    /* Which of the user's keys is tried. */
    uint8_t volume[TEPHRA_KEY_SIZE]; /* As the latest format or mount has exported it. */
    bool may_lose_anchors;           /* If no anchor has the volume's key, the exported one is tried. */
};

/* On the fixture's flash. */
int keyed_format(struct fixture *fixture, const struct tephra_format_options *options,
                 struct tephra_error *error);
int keyed_build(struct fixture *fixture, const struct tephra_format_options *options, struct tephra **fs,
                struct tephra_error *error);
int keyed_mount_as(struct fixture *fixture, const struct tephra_mount_request *request, struct tephra **fs,
                   struct tephra_error *error);

/* On any flash. `options` may be NULL. */
int keyed_mount(struct fixture *fixture, struct tephra_flash *flash,
                const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error);
int keyed_check(struct fixture *fixture, struct tephra_flash *flash,
                const struct tephra_check_options *options, struct tephra_check_totals *totals,
                struct tephra_error *error);

/* Changes a mounted volume's key to another of the user's. The keyring stays as it is. */
int keyed_change(struct fixture *fixture, uint8_t user, struct tephra_error *error);

#endif
