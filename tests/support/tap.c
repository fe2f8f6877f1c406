#include "tests/support/tap.h"

#include <inttypes.h>
#include <stdio.h>

int tap_forward(struct tephra_flash *below, const struct tap_call *call)
{
    if (call->queued) {
        tap_forward_queued(below, call->queued);
        return 0;
    }
    switch (call->kind) {
    case TAP_READ:
        return below->ops->read(below, call->block, call->offset, call->destination, call->length);
    case TAP_PROGRAM:
        return below->ops->program(below, call->block, call->offset, call->source, call->length);
    case TAP_ERASE:
        return below->ops->erase(below, call->block);
    case TAP_IS_BAD:
        return below->ops->is_bad(below, call->block);
    case TAP_MARK_BAD:
        return below->ops->mark_bad(below, call->block);
    default:
        return below->ops->barrier(below);
    }
}

void tap_echo(const struct tap *tap, const char *prefix, const struct tap_call *call, int result)
{
    if (tap->echo && (result != 0 || (call->kind != TAP_READ && call->kind != TAP_IS_BAD)))
        fprintf(stderr, "      %s%s block %" PRIu32 " at %" PRIu32 " for %" PRIu32 " = %d\n", prefix,
                tap_kind_name(call->kind), call->block, call->offset, call->length, result);
}

int tap_pass(struct tap *tap, const struct tap_call *call)
{
    tap->calls[call->kind]++;
    const int result =
        tap->intercept ? tap->intercept(tap->context, tap->below, call) : tap_forward(tap->below, call);
    tap_echo(tap, call->queued ? "queued: " : "", call, result);
    return result;
}

static int pass(struct tephra_flash *flash, struct tap_call call)
{
    return tap_pass((struct tap *)flash, &call);
}

static int pass_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    return pass(flash, (struct tap_call){TAP_READ, block, offset, length, .destination = data});
}

static int pass_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                        uint32_t length)
{
    return pass(flash, (struct tap_call){TAP_PROGRAM, block, offset, length, .source = data});
}

static int pass_erase(struct tephra_flash *flash, uint32_t block)
{
    return pass(flash, (struct tap_call){.kind = TAP_ERASE, .block = block});
}

static int pass_is_bad(struct tephra_flash *flash, uint32_t block)
{
    return pass(flash, (struct tap_call){.kind = TAP_IS_BAD, .block = block});
}

static int pass_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    return pass(flash, (struct tap_call){.kind = TAP_MARK_BAD, .block = block});
}

static int pass_barrier(struct tephra_flash *flash)
{
    return pass(flash, (struct tap_call){.kind = TAP_BARRIER});
}

void tap_init(struct tap *tap, struct tephra_flash *below)
{
    static const struct tephra_flash_ops ops = {.read = pass_read,
                                                .program = pass_program,
                                                .erase = pass_erase,
                                                .is_bad = pass_is_bad,
                                                .mark_bad = pass_mark_bad,
                                                .barrier = pass_barrier};
    *tap = (struct tap){.flash = *below, .below = below};
    tap->flash.ops = &ops;
}

uint64_t tap_changes(const struct tap *tap)
{
    return tap->calls[TAP_PROGRAM] + tap->calls[TAP_ERASE] + tap->calls[TAP_MARK_BAD];
}

const char *tap_kind_name(enum tap_kind kind)
{
    static const char *const names[TAP_KINDS] = {"read", "program", "erase", "is_bad", "mark_bad", "barrier"};
    return names[kind];
}
