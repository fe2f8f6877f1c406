/* Serving readers while another request, or the upkeep, waits for a program or an erase.
 *
 * The library calls back during such a wait, so there is still only one thread. A request that only reads is
 * served there and then. All others keep their order, and so does a read of bytes that one of them changes:
 * it would see half a write, or leave the kernel caching what is about to be replaced. Attributes may show a
 * part of a write, but that part stays even if the rest fails, and the kernel drops them when the write
 * returns.
 *
 * Readers get at most half of the time, since they may be holding up the very erase that is awaited. */
#ifndef SRC_PASSING_H
#define SRC_PASSING_H

#include "src/channel.h"

struct passing {
    struct channel *channel;
    struct clock clock;
    uint64_t next_turn;
};

/* It must stay where it is until passing_end, which may come after the volume is closed. */
void passing_begin(struct passing *passing, struct channel *channel);
void passing_end(const struct passing *passing);

#endif
