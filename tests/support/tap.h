/* A flash device in front of another, which counts the calls and lets a test step into them. */
#ifndef TESTS_SUPPORT_TAP_H
#define TESTS_SUPPORT_TAP_H

#include "hal/flash.h"

enum tap_kind { TAP_READ, TAP_PROGRAM, TAP_ERASE, TAP_IS_BAD, TAP_MARK_BAD, TAP_BARRIER, TAP_KINDS };

struct tap_call {
    enum tap_kind kind;
    uint32_t block, offset, length;
    const void *source; /* Of a program. */
    void *destination;  /* Of a read. */
};

/* Stands in for a call. It may pass it on with tap_forward. */
typedef int tap_intercept_fn(void *context, struct tephra_flash *below, const struct tap_call *call);

struct tap {
    struct tephra_flash flash;
    struct tephra_flash *below;
    uint64_t calls[TAP_KINDS];
    tap_intercept_fn *intercept; /* NULL passes every call on. */
    void *context;
    bool echo; /* Print each call but the reads. */
};

void tap_init(struct tap *tap, struct tephra_flash *below);
int tap_forward(struct tephra_flash *below, const struct tap_call *call);

/* How many calls could have changed the flash. */
uint64_t tap_changes(const struct tap *tap);

const char *tap_kind_name(enum tap_kind kind);

#endif
