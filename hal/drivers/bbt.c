/* A hidden block holds one copy of the table at its start and nothing else, so no later program can ruin
 * it. An update writes two copies, the first durable before the second. A copy cut short may read well today
 * and not tomorrow; only a pair proves that a sound copy exists, so nothing else is written until one does.
 *
 * Marks are only ever added, so the table is the union of all the copies that can be read. Windows that end
 * at the same block share one table. */
#include "hal/drivers/bbt.h"

#include "hal/blank.h"
#include "hal/drivers/bbt_queue.h"
#include "hal/error.h"
#include "hal/size.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/param.h>

/* What a hidden block holds. */
struct slot {
    uint32_t generation;  /* 0: no copy. */
    uint32_t bad_blocks;  /* How many its copy lists. */
    uint32_t first_block; /* Of those that its copy speaks for. */
    bool second;
    bool taken;    /* By data that is not this table's. */
    bool fading;   /* Near the limit of the ECC. */
    bool unusable; /* It did not keep what this opening wrote to it. */
};

struct pair {
    const struct slot *first, *second; /* NULL: no generation shows both its copies. */
};

struct bbt {
    struct tephra_flash flash;
    struct tephra_flash *raw;
    struct bbt_queue queue;
    struct bbt_marks marks;
    struct slot slots[BBT_BLOCKS];
    uint32_t generation;  /* The highest seen or tried. */
    uint32_t first_block; /* The lowest that any copy speaks for, or UINT32_MAX. */
    bool overwrite;       /* Slots that are taken may be erased. */
    bool stored;          /* A sound pair on flash equals the marks. */
    uint8_t *copy;        /* Room for one. */
    uint8_t memory[];
};

static uint32_t block_of(const struct bbt *table, const struct slot *slot)
{
    return table->flash.geometry.block_count + (uint32_t)(slot - table->slots);
}

static unsigned slots_taken(const struct bbt *table)
{
    unsigned taken = 0;
    for (const struct slot *slot = table->slots; slot < table->slots + BBT_BLOCKS; slot++)
        taken += slot->taken;
    return taken;
}

/* ---- Loading ---- */

/* Judges a page that read well and is no table. It may be what a cut left of a copy, and surely is if it has
 * the magic, or lies in the device's last blocks, which no window shows. */
static bool is_other_data(const struct bbt *table)
{
    const struct tephra_geometry *geometry = &table->raw->geometry;
    return table->marks.window.end < geometry->block_count && !bbt_record_has_magic(table->copy) &&
           !bytes_are_blank(table->copy, geometry->page_size);
}

/* Adds the slot's marks to the table, if it holds a copy. */
static int load_slot(struct bbt *table, struct slot *slot)
{
    struct tephra_flash *raw = table->raw;
    const int corrected = bbt_record_read(raw, block_of(table, slot), table->copy);
    if (corrected < 0 && corrected != -EBADMSG)
        return corrected;

    struct bbt_record record;
    const int result = bbt_record_decode(table->copy, &raw->geometry, &record);
    if (result == -ENODATA)
        slot->taken = corrected >= 0 && is_other_data(table);
    if (result < 0)
        return result == -ENODATA ? 0 : result;
    slot->taken = record.blocks.end != table->marks.window.end;
    if (slot->taken)
        return 0;

    slot->generation = record.generation;
    slot->second = record.second;
    slot->first_block = record.blocks.first;
    slot->bad_blocks = bbt_marks_adopt(&table->marks, &record);
    slot->fading = corrected < 0 || (raw->scrub_threshold > 0 && (uint32_t)corrected >= raw->scrub_threshold);
    table->generation = MAX(table->generation, record.generation);
    table->first_block = MIN(table->first_block, record.blocks.first);
    return 0;
}

static bool is_pair(const struct slot *first, const struct slot *second)
{
    return first->generation != 0 && first->generation == second->generation && !first->second &&
           second->second && first->bad_blocks == second->bad_blocks &&
           first->first_block == second->first_block;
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
    if (table->first_block > table->marks.window.first)
        return bbt_marks_inherit(&table->marks, table->copy);
    const struct pair pair = newest_pair(table);
    table->stored = pair.first && pair.first->bad_blocks == table->marks.count &&
                    pair.first->first_block == table->first_block && !pair.first->fading &&
                    !pair.second->fading && !(table->overwrite && slots_taken(table) > 0);
    return 0;
}

int bbt_scan(struct bbt *table)
{
    return bbt_marks_scan(&table->marks);
}

/* ---- Storing ---- */

static bool is_usable(const struct bbt *table, const struct slot *slot)
{
    return !slot->unusable && !slot->taken && !bbt_marks_has(&table->marks, block_of(table, slot));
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
    const struct bbt_record record = {
        .generation = table->generation,
        .second = second,
        .blocks = {MIN(table->first_block, table->marks.window.first), table->marks.window.end},
        .bitmap = table->marks.bad};

    const uint32_t size = bbt_record_encode(&record, &raw->geometry, table->copy);
    int result = raw->ops->erase(raw, block);
    if (result == 0)
        result = raw->ops->program(raw, block, 0, table->copy, size);
    return result < 0 ? result : raw->ops->barrier(raw);
}

/* Writes a copy and reads it back. -EAGAIN: the slot failed, and is out of use. */
static int fill_slot(struct bbt *table, struct slot *slot, bool second)
{
    *slot = (struct slot){0};
    int result = write_copy(table, block_of(table, slot), second);
    if (result == -EIO) {
        bbt_marks_add(&table->marks, block_of(table, slot));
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

/* Erases the other data now, since a later opening would have to leave it alone. */
static int free_taken_slots(struct bbt *table)
{
    for (struct slot *slot = table->slots; slot < table->slots + BBT_BLOCKS; slot++) {
        const uint32_t block = block_of(table, slot);
        const bool needs_erase = slot->taken && !bbt_marks_has(&table->marks, block);
        const int result = needs_erase ? table->raw->ops->erase(table->raw, block) : 0;
        if (result == -EIO)
            bbt_marks_add(&table->marks, block);
        else if (result < 0)
            return result;
        slot->taken = false;
    }
    return 0;
}

/* Makes sure that flash holds the whole table. */
static int store(struct bbt *table)
{
    if (table->flash.read_only)
        return -EROFS;
    if (table->stored)
        return 0;
    int result = bbt_scan(table);
    if (result == 0 && table->overwrite)
        result = free_taken_slots(table);
    if (result < 0)
        return result;
    do
        result = store_pair(table);
    while (result == -EAGAIN);
    table->stored = result == 0;
    return result;
}

/* ---- The flash interface ---- */

static bool is_served(const struct bbt *table, uint32_t block)
{
    return block >= table->marks.window.first && block < table->flash.geometry.block_count;
}

static int table_is_bad(struct tephra_flash *flash, uint32_t block)
{
    struct bbt *table = (struct bbt *)flash;
    return is_served(table, block) ? bbt_marks_ask(&table->marks, block) : -EINVAL;
}

static int prepare_write(struct bbt *table, uint32_t block)
{
    const int bad = table_is_bad(&table->flash, block);
    if (bad != 0)
        return bad < 0 ? bad : -EINVAL;
    return store(table);
}

static int admit(struct tephra_flash *flash, uint32_t block, bool writes)
{
    struct bbt *table = (struct bbt *)flash;
    if (writes)
        return prepare_write(table, block);
    return is_served(table, block) ? 0 : -EINVAL;
}

static int table_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                      uint32_t length)
{
    const struct bbt *table = (struct bbt *)flash;
    return is_served(table, block) ? table->raw->ops->read(table->raw, block, offset, data, length) : -EINVAL;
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
    if (!is_served(table, block))
        return -EINVAL;
    if (flash->read_only)
        return -EROFS;
    table->stored &= bbt_marks_has(&table->marks, block);
    bbt_marks_add(&table->marks, block);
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

static int find_window(const struct tephra_geometry *geometry, const struct driver_request *request,
                       struct block_range *window, struct tephra_error *error)
{
    const int result = driver_window(geometry, request->offset, request->size, window, error);
    if (result < 0)
        return result;
    if (window->end - window->first <= BBT_BLOCKS)
        return fail(error, -EINVAL, "too small: the bad-block table alone takes the last %s",
                    size_format((uint64_t)BBT_BLOCKS * geometry->block_size).text);
    if (bbt_record_size(window->end) > geometry->block_size)
        return fail(error, -EINVAL, "a bad-block table cannot serve %u blocks of %u bytes", window->end,
                    geometry->block_size);
    return 0;
}

static int start(struct bbt *table, struct tephra_error *error)
{
    const int result = load(table);
    if (result < 0)
        return explain_load(result, error);
    if (!table->flash.read_only && !table->overwrite && !table->stored && BBT_BLOCKS - slots_taken(table) < 2)
        return fail(error, -EROFS,
                    "the last %u blocks, where the bad-block table belongs, hold other data; "
                    "give the offset and size that it was formatted with",
                    BBT_BLOCKS);
    return 0;
}

int bbt_open(struct tephra_flash *raw, bbt_factory_mark_fn *factory_mark,
             const struct driver_request *request, struct bbt **table, struct tephra_error *error)
{
    struct block_range window;
    int result = find_window(&raw->geometry, request, &window, error);
    if (result < 0)
        return result;

    const size_t bitmap_size = bbt_bitmap_size(window.end);
    struct bbt *opened = calloc(1, sizeof *opened + 2 * bitmap_size + bbt_record_room(&raw->geometry));
    if (!opened)
        return fail(error, -ENOMEM, "out of memory");
    opened->flash = *raw;
    opened->flash.ops = &table_ops;
    opened->flash.geometry.block_count = window.end - BBT_BLOCKS;
    opened->raw = raw;
    opened->marks = (struct bbt_marks){.raw = raw,
                                       .factory_mark = factory_mark,
                                       .window = window,
                                       .bad = opened->memory,
                                       .known = opened->memory + bitmap_size};
    opened->first_block = UINT32_MAX;
    opened->overwrite = request->overwrite;
    opened->copy = opened->memory + 2 * bitmap_size;

    result = start(opened, error);
    if (result < 0)
        free(opened);
    else
        *table = opened;
    return result;
}

void bbt_close(struct bbt *table)
{
    free(table);
}

struct tephra_flash *bbt_flash(struct bbt *table)
{
    return &table->flash;
}

struct tephra_queue *bbt_queue(struct bbt *table, struct tephra_queue *raw)
{
    bbt_queue_init(&table->queue, raw, &table->flash, admit);
    return &table->queue.queue;
}

struct bbt_status bbt_status(const struct bbt *table)
{
    struct bbt_status status = {.generation = table->generation, .bad_blocks = table->marks.count};
    for (const struct slot *slot = table->slots; slot < table->slots + BBT_BLOCKS; slot++)
        status.good_hidden += !slot->taken && !bbt_marks_has(&table->marks, block_of(table, slot));
    return status;
}
