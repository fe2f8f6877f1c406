/* The cleaner: empties blocks by copying what is live in them to the cold head.
 *
 * It keeps enough room, meaning bytes that can be programmed without cleaning, to recover from a cut at any
 * moment. Scrubbing, retiring a failing block and levelling wear only choose other victims. It works in steps
 * of about a frame: one for each transaction while room is low, and more only when room runs out. */
#ifndef FS_STORE_WRITE_CLEANER_H
#define FS_STORE_WRITE_CLEANER_H

#include "fs/store/write/gang.h"

struct cleaner {
    struct media *media;
    struct blocks *blocks;
    struct tree *tree;
    struct journal *journal;
    struct checkpointer *checkpointer;
    struct cold cold;
    struct gang *gang; /* With wide heads, or else NULL. */

    block_number victim; /* Or BLOCK_NONE. */
    struct walk walk;    /* Where it has got to in the victim's frames... */
    struct key cursor;   /* ...or, if the victim is opaque, in the index. */
    uint32_t failures;   /* The cold head's count when it started on the victim. */
    bool hurry;          /* Free the victims that are done as soon as can be. */

    uint32_t wear_clock;  /* When it last looked at wear. */
    uint32_t idle_credit; /* Victims that idle time may still take, until the next write. */
    uint64_t retry_below; /* Cleaning has got nowhere, and is not tried again until room is below this. */
};

void cleaner_init(struct cleaner *cleaner, struct journal *journal, struct checkpointer *checkpointer);
void cleaner_destroy(struct cleaner *cleaner);

/* Call it once the journal has wide heads. -ENOMEM. */
int cleaner_widen(struct cleaner *cleaner);

/* Makes every copy count, and has the cold head and the wide ones leave their blocks. */
int cleaner_close_heads(struct cleaner *cleaner);

/* Does a transaction's share of the work, and leaves room for `bytes`.
 * -ENOSPC: there is none. A transaction that `frees` space may go deeper into the reserve. */
int cleaner_make_room(struct cleaner *cleaner, uint32_t bytes, bool frees);

/* Whether there is room enough for a small transaction to leave its share to the next. */
bool cleaner_can_wait(const struct cleaner *cleaner);

/* Cleans only if more of the reserve is missing than one cut forfeits. The rest waits for the first write. */
int cleaner_restore_reserve(struct cleaner *cleaner);

/* Reads one block that has been read much, to see if it has grown weak. Returns whether there was one. */
int cleaner_patrol(struct cleaner *cleaner);

/* Whether a block is failing or weak. */
bool cleaner_has_ailing_block(struct cleaner *cleaner);

/* Takes a step to empty an ailing block, or with `idle` any cheap step. Returns whether it took one. */
int cleaner_step(struct cleaner *cleaner, bool idle);

#endif
