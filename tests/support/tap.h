/* A flash device in front of another, which counts the calls and lets a test step into them. */
#ifndef TESTS_SUPPORT_TAP_H
#define TESTS_SUPPORT_TAP_H

#include "hal/flash.h"

enum tap_kind { TAP_READ, TAP_PROGRAM, TAP_ERASE, TAP_IS_BAD, TAP_MARK_BAD, TAP_BARRIER, TAP_KINDS };

struct tap_call {
    enum tap_kind kind;
    uint32_t block, offset, length;
    const void *source;        /* Of a program. */
    void *destination;         /* Of a read. */
    struct tap_queued *queued; /* NULL for one of the six calls. */
};

/* An operation in the tap's queue. */
struct tap_queued {
    struct tephra_operation copy, *original;
    struct tap_call call;
    bool is_below;
    int verdict; /* What the intercept returned. */
    struct tap_queued *next;
};

/* Stands in for a call. It may pass it on with tap_forward. For a queued operation that gives 0 at once, and
 * an error returned here replaces the later result. */
typedef int tap_intercept_fn(void *context, struct tephra_flash *below, const struct tap_call *call);

struct tap {
    struct tephra_flash flash;
    struct tephra_flash *below;
    uint64_t calls[TAP_KINDS];
    tap_intercept_fn *intercept; /* NULL passes every call on. */
    void *context;
    bool echo; /* Print each call but the reads. */

    struct tephra_queue queue;
    struct tap_queued *queued;
    uint32_t most_at_once[TAP_KINDS]; /* In the queue. */
    void (*watch)(void *context);     /* If not NULL, called again and again while the queue is reaped. */
    int (*amend)(void *context, int result); /* If not NULL, given each queued operation's result. */
};

void tap_init(struct tap *tap, struct tephra_flash *below);
int tap_forward(struct tephra_flash *below, const struct tap_call *call);

/* How many calls could have changed the flash. */
uint64_t tap_changes(const struct tap *tap);

const char *tap_kind_name(enum tap_kind kind);

/* Counts a call, and gives it to the intercept. */
int tap_pass(struct tap *tap, const struct tap_call *call);
void tap_echo(const struct tap *tap, const char *prefix, const struct tap_call *call, int result);

/* ---- tap_queue.c, for a tap in front of an emulated chip's device ---- */

/* With `checks` the queue takes TEPHRA_PROGRAM_CHECKED too. */
struct tephra_queue *tap_queue(struct tap *tap, bool checks);
void tap_forward_queued(struct tephra_flash *below, struct tap_queued *queued);
bool tap_has_queued_on(const struct tap *tap, uint32_t block);

#endif
