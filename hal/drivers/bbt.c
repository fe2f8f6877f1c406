/* A hidden block holds one copy of the table in its first page and nothing else, so no later program can ruin
 * it. An update writes two copies, the first durable before the second. A copy cut short may read well today
 * and not tomorrow; only a pair proves that a sound copy exists, so nothing else is written until one does.
 *
 * Marks are only ever added, so the table is the union of all the copies that can be read. */
#include "hal/drivers/bbt.h"

#include "hal/drivers/bbt_record.h"
#include "hal/error.h"
#include "hal/flash.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

/* What a hidden block holds. */
struct slot {
    uint32_t generation; /* 0: no copy. */
    uint32_t bad_blocks; /* How many its copy lists. */
    bool second;
    bool fading;   /* Near the limit of the ECC. */
    bool unusable; /* It did not keep what this opening wrote to it. */
};

struct pair {
    const struct slot *first, *second; /* NULL: no generation shows both its copies. */
};

struct bbt {
    struct tephra_flash flash;
    struct tephra_flash *raw;
    bbt_factory_mark_fn *factory_mark;
    struct slot slots[BBT_BLOCKS];
    uint32_t generation; /* The highest seen or tried. */
    uint32_t bad_blocks;
    bool complete;    /* `bad` holds every factory mark. */
    bool stored;      /* A sound pair on flash equals `bad`. */
    uint8_t *bad;     /* A bit for each block. */
    uint8_t *scanned; /* Until complete: a bit for each block whose factory mark has been read. */
    uint8_t *page;
    uint8_t memory[];
};

static bool has_bit(const uint8_t *bitmap, uint32_t block)
{
    return bitmap[block / 8] >> block % 8 & 1;
}

static void set_bit(uint8_t *bitmap, uint32_t block)
{
    bitmap[block / 8] |= (uint8_t)(1U << block % 8);
}

static void add_mark(struct bbt *table, uint32_t block)
{
    if (has_bit(table->bad, block))
        return;
    set_bit(table->bad, block);
    table->bad_blocks++;
    table->stored = false;
}

static uint32_t block_of(const struct bbt *table, const struct slot *slot)
{
    return table->flash.geometry.block_count + (uint32_t)(slot - table->slots);
}

/* ---- Loading ---- */

/* Adds the slot's marks to the table, if it holds a copy. */
static int load_slot(struct bbt *table, struct slot *slot)
{
    struct tephra_flash *raw = table->raw;
    const int corrected = raw->ops->read(raw, block_of(table, slot), 0, table->page, raw->geometry.page_size);
    if (corrected < 0 && corrected != -EBADMSG)
        return corrected;

    struct bbt_record record;
    const int result = bbt_record_decode(table->page, &raw->geometry, &record);
    if (result < 0)
        return result == -ENODATA ? 0 : result;

    slot->generation = record.generation;
    slot->second = record.second;
    slot->bad_blocks = 0;
    slot->fading = corrected < 0 || (raw->scrub_threshold > 0 && (uint32_t)corrected >= raw->scrub_threshold);
    for (uint32_t block = 0; block < raw->geometry.block_count; block++) {
        if (has_bit(record.bitmap, block)) {
            slot->bad_blocks++;
            add_mark(table, block);
        }
    }
    if (record.generation > table->generation)
        table->generation = record.generation;
    table->complete = true;
    return 0;
}

static bool is_pair(const struct slot *first, const struct slot *second)
{
    return first->generation != 0 && first->generation == second->generation && !first->second &&
           second->second && first->bad_blocks == second->bad_blocks;
}

static struct pair newest_pair(const struct bbt *table)
{
    struct pair pair = {0};
    for (const struct slot *first = table->slots; first < table->slots + BBT_BLOCKS; first++)
        for (const struct slot *second = table->slots; second < table->slots + BBT_BLOCKS; second++)
            if (is_pair(first, second) && (!pair.first || first->generation > pair.first->generation))
                pair = (struct pair){first, second};
    return pair;
}

static int load(struct bbt *table)
{
    for (struct slot *slot = table->slots; slot < table->slots + BBT_BLOCKS; slot++) {
        const int result = load_slot(table, slot);
        if (result < 0)
            return result;
    }
    const struct pair pair = newest_pair(table);
    table->stored = pair.first && pair.first->bad_blocks == table->bad_blocks && !pair.first->fading &&
                    !pair.second->fading;
    return 0;
}

/* ---- Scanning ---- */

static int scan_block(struct bbt *table, uint32_t block)
{
    if (table->complete || has_bit(table->scanned, block))
        return 0;
    const int marked = table->factory_mark(table->raw, block);
    if (marked < 0)
        return marked;
    if (marked)
        add_mark(table, block);
    set_bit(table->scanned, block);
    return 0;
}

int bbt_scan(struct bbt *table)
{
    const uint32_t block_count = table->raw->geometry.block_count;

    if (table->complete)
        return 0;
    for (uint32_t block = 0; block < block_count; block++) {
        const int result = scan_block(table, block);
        if (result < 0)
            return result;
    }
    /* No factory ships this many. They are data or noise, and storing them would cost good blocks for ever.
     */
    if (table->bad_blocks > block_count / 4)
        return -EROFS;
    table->complete = true;
    return 0;
}

/* ---- Storing ---- */

static bool is_usable(const struct bbt *table, const struct slot *slot)
{
    return !slot->unusable && !has_bit(table->bad, block_of(table, slot));
}

/* How much would be risked by erasing a slot. Of lone copies newer than the pair the oldest counts most: the
 * later ones are attempts to replace it, and any number of them may have been cut short. */
static uint64_t worth(const struct slot *slot, struct pair pair)
{
    enum { EMPTY, SUPERSEDED, SECOND_OF_PAIR, LONE, FIRST_OF_PAIR };

    if (slot->generation == 0)
        return EMPTY;
    if (slot == pair.first)
        return (uint64_t)FIRST_OF_PAIR << 32;
    if (slot == pair.second)
        return (uint64_t)SECOND_OF_PAIR << 32;
    if (pair.first && slot->generation < pair.first->generation)
        return (uint64_t)SUPERSEDED << 32 | slot->generation;
    return (uint64_t)LONE << 32 | (UINT32_MAX - slot->generation);
}

/* Returns the usable slot of least worth other than `written`, or NULL if two copies no longer fit. */
static struct slot *choose_slot(struct bbt *table, const struct slot *written)
{
    const struct pair pair = newest_pair(table);
    struct slot *choice = NULL;
    unsigned usable = 0;

    for (struct slot *slot = table->slots; slot < table->slots + BBT_BLOCKS; slot++) {
        if (!is_usable(table, slot))
            continue;
        usable++;
        if (slot != written && (!choice || worth(slot, pair) < worth(choice, pair)))
            choice = slot;
    }
    return usable >= 2 ? choice : NULL;
}

static int write_copy(struct bbt *table, uint32_t block, bool second)
{
    struct tephra_flash *raw = table->raw;
    const struct bbt_record record = {table->generation, second, table->bad};

    bbt_record_encode(&record, &raw->geometry, table->page);
    int result = raw->ops->erase(raw, block);
    if (result == 0)
        result = raw->ops->program(raw, block, 0, table->page, raw->geometry.page_size);
    return result < 0 ? result : raw->ops->barrier(raw);
}

/* Writes a copy and reads it back. -EAGAIN: the slot failed, and is out of use. */
static int fill_slot(struct bbt *table, struct slot *slot, bool second)
{
    *slot = (struct slot){0};
    int result = write_copy(table, block_of(table, slot), second);
    if (result == -EIO) {
        add_mark(table, block_of(table, slot));
        return -EAGAIN;
    }
    if (result == 0)
        result = load_slot(table, slot);
    if (result < 0)
        return result;
    slot->unusable = slot->generation != table->generation;
    return slot->unusable ? -EAGAIN : 0;
}

static int store_pair(struct bbt *table)
{
    struct slot *first = choose_slot(table, NULL);
    if (!first || table->generation == UINT32_MAX)
        return -EROFS;
    table->generation++;
    const int result = fill_slot(table, first, false);
    return result < 0 ? result : fill_slot(table, choose_slot(table, first), true);
}

/* Makes sure that flash holds the whole table. */
static int store(struct bbt *table)
{
    if (table->flash.read_only)
        return -EROFS;
    if (table->stored)
        return 0;
    int result = bbt_scan(table);
    if (result < 0)
        return result;
    do
        result = store_pair(table);
    while (result == -EAGAIN);
    table->stored = result == 0;
    return result;
}

/* ---- The flash interface ---- */

static int table_is_bad(struct tephra_flash *flash, uint32_t block)
{
    struct bbt *table = (struct bbt *)flash;
    if (block >= flash->geometry.block_count)
        return -EINVAL;
    const int result = scan_block(table, block);
    return result < 0 ? result : has_bit(table->bad, block);
}

static int prepare_write(struct bbt *table, uint32_t block)
{
    const int bad = table_is_bad(&table->flash, block);
    if (bad != 0)
        return bad < 0 ? bad : -EINVAL;
    return store(table);
}

static int table_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                      uint32_t length)
{
    struct tephra_flash *raw = ((struct bbt *)flash)->raw;
    if (block >= flash->geometry.block_count)
        return -EINVAL;
    return raw->ops->read(raw, block, offset, data, length);
}

static int table_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                         uint32_t length)
{
    struct bbt *table = (struct bbt *)flash;
    const int result = prepare_write(table, block);
    return result < 0 ? result : table->raw->ops->program(table->raw, block, offset, data, length);
}

static int table_erase(struct tephra_flash *flash, uint32_t block)
{
    struct bbt *table = (struct bbt *)flash;
    const int result = prepare_write(table, block);
    return result < 0 ? result : table->raw->ops->erase(table->raw, block);
}

static int table_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    struct bbt *table = (struct bbt *)flash;
    if (block >= flash->geometry.block_count)
        return -EINVAL;
    if (flash->read_only)
        return -EROFS;
    add_mark(table, block);
    return store(table);
}

static int table_barrier(struct tephra_flash *flash)
{
    struct tephra_flash *raw = ((struct bbt *)flash)->raw;
    return raw->ops->barrier(raw);
}

static const struct tephra_flash_ops table_ops = {
    .read = table_read,
    .program = table_program,
    .erase = table_erase,
    .is_bad = table_is_bad,
    .mark_bad = table_mark_bad,
    .barrier = table_barrier,
};

static int explain_load(int code, struct tephra_error *error)
{
    if (code == -EOPNOTSUPP)
        return fail(error, code, "the bad-block table is of a later version; use a newer tephrafs");
    if (code == -EMEDIUMTYPE)
        return fail(error, code, "the bad-block table was written for a device of another geometry");
    return fail(error, code, "cannot read the bad-block table: %s", flash_strerror(code));
}

int bbt_open(struct tephra_flash *raw, bbt_factory_mark_fn *factory_mark, struct bbt **table,
             struct tephra_error *error)
{
    const struct tephra_geometry *geometry = &raw->geometry;
    if (geometry->block_count <= BBT_BLOCKS || bbt_record_size(geometry) > geometry->page_size)
        return fail(error, -EINVAL, "a bad-block table cannot serve %u blocks with pages of %u bytes",
                    geometry->block_count, geometry->page_size);

    const size_t bitmap_size = bbt_bitmap_size(geometry);
    struct bbt *opened = calloc(1, sizeof *opened + 2 * bitmap_size + geometry->page_size);
    if (!opened)
        return fail(error, -ENOMEM, "out of memory");
    opened->flash = *raw;
    opened->flash.ops = &table_ops;
    opened->flash.geometry.block_count -= BBT_BLOCKS;
    opened->raw = raw;
    opened->factory_mark = factory_mark;
    opened->bad = opened->memory;
    opened->scanned = opened->bad + bitmap_size;
    opened->page = opened->scanned + bitmap_size;

    const int result = load(opened);
    if (result < 0) {
        free(opened);
        return explain_load(result, error);
    }
    *table = opened;
    return 0;
}

void bbt_close(struct bbt *table)
{
    free(table);
}

struct tephra_flash *bbt_flash(struct bbt *table)
{
    return &table->flash;
}

struct bbt_status bbt_status(const struct bbt *table)
{
    struct bbt_status status = {.generation = table->generation, .bad_blocks = table->bad_blocks};
    for (const struct slot *slot = table->slots; slot < table->slots + BBT_BLOCKS; slot++)
        status.good_hidden += !has_bit(table->bad, block_of(table, slot));
    return status;
}
