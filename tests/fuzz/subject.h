/* What the mount and check targets share: the specimens, and a host for running one input on one of them.
 * With TEPHRA_TRACE in the environment it prints each harm, step and message, and memory comes from malloc.
 */
#ifndef TESTS_FUZZ_SUBJECT_H
#define TESTS_FUZZ_SUBJECT_H

#include "fs/tephra.h"
#include "tests/fuzz/arena.h"
#include "tests/fuzz/plan.h"
#include "tests/fuzz/specimens.h"

struct subject {
    struct specimen blind[SPECIMEN_COUNT], real[SPECIMEN_COUNT]; /* By their checksums. */
    struct arena arena;
    struct tephra_host host;
    bool trace;

    /* Of the input that is running. */
    struct plan plan;
    const struct specimen *specimen;
    struct ram_flash *ram; /* The specimen's. */
    uint32_t allocations, failing_allocation;
    struct dice entropy;
};

/* These two fit struct target. */
void *subject_start(void);
void subject_stop(void *state);

/* Puts the plan's specimen back as it was made, and harms it. */
void subject_prepare(struct subject *subject, const struct plan *plan);

/* Demands that the library has released all its memory. */
void subject_finish(struct subject *subject);

/* Whether an allocation or a call of the device is set to fail. subject_calm puts an end to that. */
bool subject_is_hindered(const struct subject *subject);
void subject_calm(struct subject *subject);

/* Whether the specimen is encrypted, and the plan withholds its key. */
bool subject_is_locked(const struct subject *subject);

/* The library's calls, with the key that the plan gives. If no anchor has that, they try the volume's own. */
int subject_mount_as(struct subject *subject, const struct tephra_mount_request *request, struct tephra **fs,
                     struct tephra_error *error);
int subject_check(struct subject *subject, const struct tephra_check_options *options,
                  struct tephra_check_totals *totals, struct tephra_error *error);

/* Adds the plan's size of cache. Returns the volume, or NULL with the reason in *status, which may be NULL.
 */
struct tephra *subject_mount(struct subject *subject, struct tephra_mount_options options, int *status);

/* Traces a step and its result, and returns the result. `error` may be NULL. */
int subject_note(const struct subject *subject, const char *step, int status,
                 const struct tephra_error *error);

#endif
