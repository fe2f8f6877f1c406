#include "fs/store/media/blocks.h"

enum {
    /* Reading a page disturbs its neighbours, and their errors go unseen until they are read too. Chips are
     * rated for 10,000 to 100,000 reads of a block. */
    READS_BETWEEN_PATROLS = 1024,
    AILING = BLOCK_FAILING | BLOCK_WEAK | BLOCK_MUCH_READ,
    IN_USE = BLOCK_IN_LOG | BLOCK_COLD | BLOCK_VICTIM | BLOCK_STAND_IN | BLOCK_WITHHELD,
};

static void set_flags(struct blocks *blocks, block_number block, unsigned flags)
{
    const unsigned before = blocks->table[block].flags;
    blocks->table[block].flags = (uint16_t)flags;
    blocks->ailing |= (flags & AILING) != 0;
    blocks->unmarked |= (flags & BLOCK_UNMARKED) != 0;
    blocks->emptied |= blocks->table[block].live == 0 && !(flags & (IN_USE | BLOCK_FREE | BLOCK_BAD));
    if (!WITH_WRITING || block < blocks->ring_blocks)
        return;
    const unsigned bad = BLOCK_BAD | BLOCK_FAILING, awaited = BLOCK_COPIED | BLOCK_CLEANED;
    blocks->free += (uint32_t)(!!(flags & BLOCK_FREE) - !!(before & BLOCK_FREE));
    blocks->bad += (uint32_t)(!!(flags & bad) - !!(before & bad));
    blocks->awaited += (uint32_t)(!!(flags & awaited) - !!(before & awaited));
}

void blocks_set(struct blocks *blocks, block_number block, unsigned flags)
{
    const unsigned taken = flags & (IN_USE | BLOCK_FAILING | BLOCK_BAD) ? BLOCK_FREE : 0;
    set_flags(blocks, block, (blocks->table[block].flags | flags) & ~taken);
}

void blocks_clear(struct blocks *blocks, block_number block, unsigned flags)
{
    set_flags(blocks, block, blocks->table[block].flags & ~flags);
}

/* Frees or retires a block, if it is empty. */
static void reclaim(struct blocks *blocks, block_number number)
{
    const struct block *block = &blocks->table[number];
    if (block->live > 0 || (block->flags & (IN_USE | BLOCK_FREE | BLOCK_BAD)))
        return;
    if (block->flags & BLOCK_FAILING)
        set_flags(blocks, number, BLOCK_BAD | BLOCK_UNMARKED);
    else if (number >= blocks->ring_blocks)
        set_flags(blocks, number, BLOCK_FREE);
}

void blocks_release(struct blocks *blocks, block_number block, unsigned flags)
{
    blocks_clear(blocks, block, flags);
    reclaim(blocks, block);
}

bool blocks_release_withheld(struct blocks *blocks)
{
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++) {
        if (blocks_has(blocks, block, BLOCK_WITHHELD)) {
            blocks_release(blocks, block, BLOCK_WITHHELD);
            return true;
        }
    }
    return false;
}

void blocks_shrink_ring(struct blocks *blocks, uint32_t ring_blocks)
{
    while (blocks->ring_blocks > ring_blocks) {
        const block_number block = blocks->ring_blocks - 1;
        const unsigned health = blocks->table[block].flags & (BLOCK_FAILING | BLOCK_BAD | BLOCK_UNMARKED);
        set_flags(blocks, block, 0);
        blocks->ring_blocks--; /* From here on it counts in the totals. */
        set_flags(blocks, block, health);
        reclaim(blocks, block);
    }
}

void blocks_replace(struct blocks *blocks, unsigned flag, unsigned flags)
{
    for (block_number block = 0; block < blocks->count; block++)
        if (blocks_has(blocks, block, flag))
            set_flags(blocks, block, (blocks->table[block].flags & ~flag) | flags);
}

int blocks_resize(struct blocks *blocks, uint32_t count)
{
    struct block *table = host_allocate_zeroed(blocks->host, count, sizeof *table);
    if (!table)
        return -ENOMEM;
    for (block_number block = count; block < blocks->count; block++)
        set_flags(blocks, block, 0);
    if (blocks->table)
        memcpy(table, blocks->table, min32(count, blocks->count) * sizeof *table);
    host_release(blocks->host, blocks->table);
    blocks->table = table;
    blocks->count = count;
    blocks->emptied = true;
    return 0;
}

void blocks_destroy(struct blocks *blocks)
{
    host_release(blocks->host, blocks->table);
}

void blocks_forget(struct blocks *blocks)
{
    blocks_destroy(blocks);
    *blocks = (struct blocks){.host = blocks->host, .ring_blocks = blocks->ring_blocks};
}

void blocks_add_live(struct blocks *blocks, const struct pointer *pointer)
{
    if (!blocks_holds_data(blocks, pointer->block))
        return;
    blocks->table[pointer->block].live += record_weight(pointer);
    blocks_clear(blocks, pointer->block, BLOCK_FREE);
}

void blocks_drop_live(struct blocks *blocks, const struct pointer *pointer)
{
    if (!blocks_holds_data(blocks, pointer->block))
        return;
    struct block *block = &blocks->table[pointer->block];
    blocks->miscounted |= block->live < record_weight(pointer);
    block->live -= min32(block->live, record_weight(pointer));
    blocks->emptied |= block->live == 0;
}

void blocks_note_wear(struct blocks *blocks, block_number block, uint32_t erases)
{
    blocks->table[block].erases = max32(blocks->table[block].erases, erases);
}

void blocks_note_erase(struct blocks *blocks, block_number block)
{
    blocks->table[block].erases++;
    blocks->table[block].stamp = ++blocks->clock;
    blocks->table[block].reads = 0;
    blocks_clear(blocks, block, BLOCK_WEAK | BLOCK_MUCH_READ);
}

void blocks_note_read(struct blocks *blocks, block_number block, uint32_t pages, bool weak)
{
    if (block >= blocks->count || blocks_has(blocks, block, BLOCK_FREE | BLOCK_BAD))
        return;
    const uint32_t reads = blocks->table[block].reads + pages;
    blocks->table[block].reads = (uint16_t)(reads % READS_BETWEEN_PATROLS);
    if (weak || reads >= READS_BETWEEN_PATROLS)
        blocks_set(blocks, block, weak ? BLOCK_WEAK : BLOCK_MUCH_READ);
}

void blocks_note_checkpoint(struct blocks *blocks, block_number first)
{
    const uint32_t log_age = blocks->clock - blocks->table[first].stamp;
    for (block_number number = blocks->ring_blocks; number < blocks->count; number++) {
        const struct block *block = &blocks->table[number];
        blocks_clear(blocks, number, BLOCK_ON_TRIAL | BLOCK_WITHHELD);
        if ((block->flags & BLOCK_IN_LOG) && blocks->clock - block->stamp > log_age)
            blocks_clear(blocks, number, BLOCK_IN_LOG);
        if ((block->flags & BLOCK_CLEANED) && block->live > 0) {
            blocks_set(blocks, number, block->flags & BLOCK_OPAQUE ? BLOCK_STUCK : BLOCK_OPAQUE);
            blocks_clear(blocks, number, BLOCK_CLEANED);
        }
    }
}

void blocks_reclaim(struct blocks *blocks)
{
    if (blocks->miscounted)
        return;
    for (block_number number = 0; blocks->emptied && number < blocks->count; number++)
        reclaim(blocks, number);
    blocks->emptied = false;
}

static block_number pick_from(const struct blocks *blocks, block_number first, enum wear wear,
                              block_number not_this, block_number nor_this)
{
    block_number best = BLOCK_NONE;
    uint32_t best_erases = 0;
    for (block_number block = first; block < blocks->count; block++) {
        if (!blocks_has(blocks, block, BLOCK_FREE) || block == not_this || block == nor_this)
            continue;
        const uint32_t erases = blocks->table[block].erases;
        if (best == BLOCK_NONE || (wear == LEAST_WORN ? erases < best_erases : erases > best_erases)) {
            best = block;
            best_erases = erases;
        }
    }
    return best;
}

block_number blocks_pick(const struct blocks *blocks, enum wear wear, block_number not_this,
                         block_number nor_this)
{
    return pick_from(blocks, blocks->ring_blocks, wear, not_this, nor_this);
}

block_number blocks_pick_far(const struct blocks *blocks)
{
    return pick_from(blocks, max32(blocks->ring_blocks, blocks->count / 2), LEAST_WORN, BLOCK_NONE,
                     BLOCK_NONE);
}

static enum health health_of(const struct block *block)
{
    if (block->flags & BLOCK_BAD)
        return HEALTH_BAD;
    if (block->flags & BLOCK_FAILING)
        return HEALTH_FAILING;
    return block->flags & BLOCK_WEAK ? HEALTH_WEAK : HEALTH_GOOD;
}

/* How many blocks after an empty one are just like it. */
static uint32_t twins_after(const struct blocks *blocks, block_number first)
{
    const struct block *model = &blocks->table[first], *twin = model + 1,
                       *end = blocks->table + blocks->count;
    while (twin < end && twin->live == 0 && twin->erases == model->erases &&
           health_of(twin) == health_of(model))
        twin++;
    return (uint32_t)(twin - model - 1);
}

void blocks_encode(const struct blocks *blocks, struct writer *writer)
{
    struct block_run previous = {0};
    for (block_number number = 0; number < blocks->count; number += 1 + previous.twins) {
        const struct block *block = &blocks->table[number];
        const struct block_run run = {block->live, block->erases, blocks->clock - block->stamp,
                                      block->live > 0 ? 0 : twins_after(blocks, number), health_of(block)};
        summary_put_run(writer, &previous, &run);
        previous = run;
    }
}

void blocks_decode(struct blocks *blocks, struct reader *reader)
{
    static const uint16_t flags_of[] = {
        [HEALTH_FAILING] = BLOCK_FAILING, [HEALTH_BAD] = BLOCK_BAD, [HEALTH_WEAK] = BLOCK_WEAK};
    struct block_run run = {0};
    for (block_number number = 0; number < blocks->count && !reader->failed;) {
        run = summary_get_run(reader, &run);
        if (run.twins >= blocks->count - number)
            reader_fail(reader);
        for (const block_number end = number + 1 + run.twins; number < end && !reader->failed; number++) {
            blocks->table[number].live = run.live;
            blocks->table[number].erases = run.erases;
            blocks->table[number].stamp = blocks->clock - run.age;
            set_flags(blocks, number, flags_of[run.health]);
        }
    }
}
