/* A used, encrypted volume whose key is about to be changed or erased, and what both of those share. */
#ifndef TESTS_CRASH_KEYS_SETTING_H
#define TESTS_CRASH_KEYS_SETTING_H

#include "tests/crash/interruption.h"
#include "tests/crash/keys/copies.h"
#include "tests/support/mirror.h"

/* A seed, modulo RING_STATES. An image has no blocks that fail, and gets one of the first two. */
enum ring_state {
    RING_SOUND,
    RING_AFTER_CUTS,  /* Openings have been cut. On NOR, that has left a stand-in in a free block. */
    RING_WORN,        /* All its blocks but one have failed while blank, so anchors go by stand-ins. */
    RING_FAILING,     /* A block with anchors will fail at its next program or erase. */
    RING_DEAD_COPY,   /* Such a block has been retired. */
    RING_NEW_FAILING, /* The volume is new, and the block with its first anchors will fail. */
    RING_STATES
};

struct setting {
    struct mirror mirror; /* Unmounted or killed. */
    uint32_t ring_units;
    struct wrapped_keys old; /* All that the chip has held. */
    uint64_t second_cuts;
};

void setting_make(struct setting *setting, const struct trial *trial);

/* Interrupts a tool at every operation, and finishes the setting. Returns the interruptions, second cuts too.
 */
uint64_t setting_interrupt(struct setting *setting, struct tool tool, enum interruption how);

/* Runs a tool that finishes a job, on copies of `stopped`: undisturbed, and with a cut. Now and then it
 * cuts at each operation, and otherwise at one. The tool's `runs` is not used. */
void setting_cut_again(struct setting *setting, const struct fixture *stopped, const struct tool *tool);

/* Mounts as a tool does, so that a rollback stays due. */
int setting_mount(struct fixture *fixture, bool read_only, struct tephra_error *error);

#endif
