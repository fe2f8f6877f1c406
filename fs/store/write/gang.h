/* Victims that are emptied together, while bulk data is being written to many lanes.
 *
 * They take turns, a frame each. The records of a victim's next frame are fetched while the others have their
 * turns, and are then put again like new data, so that they go out through the wide heads. */
#ifndef FS_STORE_WRITE_GANG_H
#define FS_STORE_WRITE_GANG_H

#include "fs/store/write/cold.h"

enum { GANG_MAX = 12 };

struct gang {
    struct cold *cold;
    uint32_t count, turn;
    struct gang_member {
        block_number block;
        struct walk walk;
        struct held_frame *next; /* The frame whose records are being fetched, if any. */
        uint32_t failures;       /* The cold head's count when it joined. */
    } members[GANG_MAX];
};

/* Takes a victim that no head or log is in. Returns whether it could: the block must have its tables. */
int gang_add(struct gang *gang, block_number block);

/* Gives a turn to the next victim whose records have arrived, and returns whether there was one. With `wait`
 * it waits for one. A victim that is done gets BLOCK_COPIED. */
int gang_step(struct gang *gang, bool wait);

/* Lets the victims go, as far as they have got. */
void gang_disband(struct gang *gang);

#endif
