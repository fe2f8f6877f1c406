/* A bad-block table, for controllers whose ECC layout puts user data where the factory's marks are.
 *
 * It wraps a device, serves the blocks within offset and size, and touches no other. It hides the last
 * BBT_BLOCKS of those; the others keep their numbers. Before the first erase, program or mark it reads their
 * factory marks once and stores the result. Nothing else writes.
 *
 * A power cut at any step loses no factory mark, nor any mark whose mark_bad has returned. Opening a stored
 * table reads each copy, and one page of the other hidden blocks. docs/hardware/bad-block-table.md has the
 * format and the reasoning. */
#ifndef HAL_DRIVERS_BBT_H
#define HAL_DRIVERS_BBT_H

#include "hal/drivers/bbt_marks.h"

struct bbt;

/* `raw` must outlive the table. Its is_bad and mark_bad are never called. A hidden block that holds other
 * data, as when a wrong size ends within another volume, is left alone unless the request says `overwrite`.
 * -EOPNOTSUPP: a table of a later version. -EMEDIUMTYPE: a table of another geometry.
 * -EROFS: it is writable, but other data leaves the table no room.
 * -EINVAL: a wrong offset or size, too few blocks, or too many for one block of table. */
int bbt_open(struct tephra_flash *raw, bbt_factory_mark_fn *factory_mark,
             const struct driver_request *request, struct bbt **table, struct tephra_error *error);

/* Takes NULL too. */
void bbt_close(struct bbt *table);

/* The device up to the hidden blocks. It refuses to erase or program a bad block, with -EINVAL. Writes give
 * -EROFS if the table must be stored and cannot: fewer than two hidden blocks work, or over a quarter of the
 * blocks seem marked, as on flash that holds someone else's data. */
struct tephra_flash *bbt_flash(struct bbt *table);

/* The queue that goes with bbt_flash, over the raw device's. Call it once, when `raw` has its abilities.
 * It refuses what bbt_flash would, so `raw` gets only well-formed operations on blocks that are served.
 * If the table has yet to be stored, submitting the first write waits for that. */
struct tephra_queue *bbt_queue(struct bbt *table, struct tephra_queue *raw);

/* Reads the factory's marks now, if there is no table yet, and writes nothing. The first write would do it
 * anyway, but could not say why it failed. -EROFS: over a quarter of the blocks seem marked. */
int bbt_scan(struct bbt *table);

struct bbt_status {
    uint32_t generation;  /* Of the newest copy on flash; 0 if there is none yet. */
    uint32_t bad_blocks;  /* Known so far, hidden ones included. */
    uint32_t good_hidden; /* Hidden blocks not known to be bad. */
};
struct bbt_status bbt_status(const struct bbt *table);

#endif
