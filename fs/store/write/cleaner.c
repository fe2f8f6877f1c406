#include "fs/store/write/cleaner.h"

#include "fs/store/write/spares.h"
#include "fs/store/write/sweep.h"
#include "fs/store/write/victim.h"

enum {
    ERASES_PER_WEAR_CHECK = 8,
    MARGIN_ONE_IN = 256,
    MARGIN_BLOCKS_MAX = 4,
    IDLE_MARGIN_BLOCKS = 2,
    IDLE_MARGIN_ONE_IN = 32,
    IDLE_VICTIMS = 16,
    FORFEITED_BLOCKS = 2, /* The unwritten parts of the two heads. */
    ENTRIES_PER_STEP = 4096,
    INDEX_BYTES_PER_RECORD = 11,
    FRUITLESS_VICTIMS_MAX = 256,
    SPARES_MARGIN_BLOCKS = 2,
    KEPT_FREE_ONE_IN = 6, /* Of the unused capacity, at most, for the wide heads. */
    PADDING_ONE_IN = 32,
};

void cleaner_init(struct cleaner *cleaner, struct journal *journal, struct checkpointer *checkpointer)
{
    struct media *media = journal->media;
    *cleaner =
        (struct cleaner){media, media->blocks, journal->tree, journal, checkpointer, .victim = BLOCK_NONE};
    cleaner->wear_clock = media->blocks->clock;
    cleaner->retry_below = UINT64_MAX;
    cold_init(&cleaner->cold, journal, checkpointer);
}

static struct gang *gang_of(const struct cleaner *cleaner)
{
    return WITH_QUEUE ? cleaner->gang : NULL;
}

int cleaner_widen(struct cleaner *cleaner)
{
    cleaner->gang = host_allocate(cleaner->media->host, sizeof *cleaner->gang);
    if (!cleaner->gang)
        return -ENOMEM;
    *cleaner->gang = (struct gang){.cold = &cleaner->cold};
    return 0;
}

void cleaner_destroy(struct cleaner *cleaner)
{
    if (gang_of(cleaner)) {
        gang_disband(cleaner->gang);
        host_release(cleaner->media->host, cleaner->gang);
    }
    cold_destroy(&cleaner->cold);
}

/* Gives the wide heads' blocks, and the gang's, back to the ordinary cleaning. */
static int narrow(struct cleaner *cleaner)
{
    if (!gang_of(cleaner))
        return 0;
    gang_disband(cleaner->gang);
    return pipeline_narrow(&cleaner->journal->pipeline);
}

int cleaner_close_heads(struct cleaner *cleaner)
{
    const int status = narrow(cleaner);
    return status < 0 ? status : cold_close(&cleaner->cold);
}

static uint64_t in_bytes(const struct cleaner *cleaner, uint64_t blocks)
{
    return blocks * cleaner->media->layout.block_size;
}

static uint64_t room(const struct cleaner *cleaner)
{
    return in_bytes(cleaner, cleaner->blocks->free) + log_space(&cleaner->journal->log) +
           cold_space(&cleaner->cold);
}

/* The room there will be once the victims that are already copied become free. */
static uint64_t room_with_awaited(const struct cleaner *cleaner)
{
    return room(cleaner) + in_bytes(cleaner, cleaner->blocks->awaited);
}

/* The reserve, and twice as much of the index as one victim can dirty: once to write it, and once more while
 * the blocks with its old copy are cleaned. */
static uint64_t room_needed(const struct cleaner *cleaner)
{
    const struct layout *layout = &cleaner->media->layout;
    const struct totals *totals = &cleaner->tree->accounts.totals;
    const uint32_t per_record = INDEX_BYTES_PER_RECORD + layout_mac_size(layout);
    const uint64_t index = max64(totals->node_bytes, totals->records * per_record);
    const uint64_t most = checkpoint_size(cleaner->tree) +
                          (uint64_t)layout->block_size / RECORD_CHARGE * layout->fanout * per_record;
    return capacity_reserve(layout, cleaner->blocks->count) + 2 * min64(index, most);
}

/* How far ahead of need cleaning starts. A cold frame can then span victims, which saves padding on NAND.
 * With many lanes, it also gives a victim time to be erased before it is needed. */
static uint64_t head_start_margin(const struct cleaner *cleaner)
{
    const bool padded = cleaner->media->layout.geometry.type != TEPHRA_NOR;
    const uint32_t least = media_has_many_lanes(cleaner->media) ? SPARES_MARGIN_BLOCKS : padded;
    return in_bytes(cleaner, clamp64(cleaner->blocks->count / MARGIN_ONE_IN, least, MARGIN_BLOCKS_MAX));
}

static block_number choose_victim(const struct cleaner *cleaner, enum urgency urgency)
{
    return victim_for_room(&cleaner->journal->log.head, checkpoint_size(cleaner->tree), urgency);
}

static void drop_victim(struct cleaner *cleaner, unsigned flags)
{
    blocks_set(cleaner->blocks, cleaner->victim, flags);
    blocks_clear(cleaner->blocks, cleaner->victim, BLOCK_VICTIM);
    cleaner->victim = BLOCK_NONE;
}

static int copy_record(void *cold, const struct entry *entry)
{
    return cold_copy(cold, entry);
}

/* Copies about a frame's worth of the victim, found by its tables. Returns whether the victim has more. */
static int sweep_tables(struct cleaner *cleaner)
{
    const uint64_t enough = (uint64_t)cleaner->walk.offset + cleaner->media->layout.frame_max / 2;
    int status = 1;
    while (status > 0 && cleaner->walk.offset < enough)
        status = sweep_next_frame(cleaner->tree, &cleaner->walk, copy_record, &cleaner->cold);
    return status <= 0 ? status : cleaner->walk.offset < cleaner->media->layout.block_size;
}

static int sweep_index(struct cleaner *cleaner)
{
    int status = 0;
    for (unsigned i = 0; i < ENTRIES_PER_STEP && status == 0; i++) {
        struct entry entry;
        status = tree_seek(cleaner->tree, &cleaner->cursor, &KEY_END, &entry);
        if (status < 0)
            break;
        cleaner->cursor = key_after_version(entry.key);
        if (entry.pointer.block == cleaner->victim)
            status = cold_copy(&cleaner->cold, &entry);
    }
    if (status == 0)
        return 1;
    if (status == -ENOENT)
        status = tree_move_nodes_in(cleaner->tree, cleaner->victim);
    return status == -EUCLEAN ? 0 : status;
}

static int continue_victim(struct cleaner *cleaner)
{
    const struct block *block = &cleaner->blocks->table[cleaner->victim];
    int status = 0;
    if (block->live > 0 && cleaner->failures == cleaner->cold.failures)
        status = block->flags & BLOCK_OPAQUE ? sweep_index(cleaner) : sweep_tables(cleaner);
    if (status < 0 || cleaner->failures != cleaner->cold.failures)
        drop_victim(cleaner, 0);
    else if (status == 0)
        drop_victim(cleaner, BLOCK_COPIED);
    return status < 0 ? status : 1;
}

/* Gets the heads and the log out of a block, so that it can be a victim. */
static int vacate(struct cleaner *cleaner, block_number block)
{
    if (blocks_has(cleaner->blocks, block, BLOCK_COLD))
        return block == cleaner->cold.block ? cold_close(&cleaner->cold) : narrow(cleaner);
    int status = journal_flush(cleaner->journal, false);
    if (status == 0 && block == cleaner->journal->log.head.header.number)
        status = log_advance(&cleaner->journal->log);
    return status < 0 ? status : checkpoint_write(cleaner->checkpointer, false);
}

/* Starts to empty a block, unless it is BLOCK_NONE. Returns whether it took a step. */
static int start_victim(struct cleaner *cleaner, block_number block)
{
    struct blocks *blocks = cleaner->blocks;
    if (block == BLOCK_NONE)
        return 0;
    if (blocks_has(blocks, block, BLOCK_IN_LOG | BLOCK_COLD)) {
        const int status = vacate(cleaner, block);
        return status < 0 ? status : 1;
    }
    const int status = walk_start(&cleaner->walk, cleaner->media, block);
    if (found_no_header(status))
        blocks_set(blocks, block, BLOCK_OPAQUE);
    else if (status < 0)
        return status;
    blocks_set(blocks, block, BLOCK_VICTIM);
    cleaner->victim = block;
    cleaner->cursor = KEY_FIRST;
    cleaner->failures = cleaner->cold.failures;
    return continue_victim(cleaner);
}

/* Frees the finished victims. Any that held nodes needs a checkpoint, which is skipped with `enough` room. */
static int collect(struct cleaner *cleaner, uint64_t enough)
{
    int status = cold_flush(&cleaner->cold);
    if (status == 0)
        status = journal_flush(cleaner->journal, true);
    if (status == 0 && cleaner->blocks->awaited > 0 && room(cleaner) < enough)
        status = checkpoint_write(cleaner->checkpointer, false);
    cleaner->hurry &= status < 0;
    return status < 0 ? status : 1;
}

static int win_room(struct cleaner *cleaner, uint64_t needed)
{
    uint64_t best = room(cleaner);
    const int narrowed = best < needed ? narrow(cleaner) : 0;
    if (narrowed < 0)
        return narrowed;
    for (uint32_t fruitless = 0;
         room(cleaner) < needed && fruitless < min32(cleaner->blocks->count, FRUITLESS_VICTIMS_MAX);) {
        /* A victim with keys in a damaged node cannot be emptied. What room is left is for fsck. */
        if (cleaner->tree->cache.damaged && room(cleaner) + in_bytes(cleaner, 1) / 2 < needed)
            return -EUCLEAN;
        int status;
        if (cleaner->victim != BLOCK_NONE) {
            status = continue_victim(cleaner);
        } else if (cleaner->blocks->awaited > 0 || cleaner->blocks->emptied) {
            status = collect(cleaner, needed);
        } else {
            const bool pressed = room(cleaner) + in_bytes(cleaner, 1) / 2 < needed || fruitless > 0;
            status = start_victim(cleaner,
                                  choose_victim(cleaner, pressed ? VICTIM_AT_ONCE : VICTIM_FOR_LEAST_WEAR));
            fruitless++;
        }
        if (status <= 0)
            return status == -ENOSPC ? 0 : status;
        if (room(cleaner) > best) {
            best = room(cleaner);
            fruitless = 0;
        }
    }
    return 0;
}

int cleaner_restore_reserve(struct cleaner *cleaner)
{
    return win_room(cleaner, room_needed(cleaner) - in_bytes(cleaner, FORFEITED_BLOCKS));
}

int cleaner_patrol(struct cleaner *cleaner)
{
    const struct blocks *blocks = cleaner->blocks;
    for (block_number block = blocks->ring_blocks; blocks->ailing && block < blocks->count; block++) {
        if (blocks_has(blocks, block, BLOCK_MUCH_READ)) {
            const int status = media_patrol(cleaner->media, block);
            return status < 0 ? status : 1;
        }
    }
    return 0;
}

bool cleaner_has_ailing_block(struct cleaner *cleaner)
{
    return cleaner->blocks->ailing && victim_for_health(cleaner->blocks) != BLOCK_NONE;
}

static int empty_ailing_block(struct cleaner *cleaner)
{
    struct blocks *blocks = cleaner->blocks;
    if (!blocks->ailing)
        return 0;
    const block_number ailing = victim_for_health(blocks);
    cleaner->hurry |= ailing != BLOCK_NONE;
    const int status = ailing != BLOCK_NONE ? start_victim(cleaner, ailing) : cleaner_patrol(cleaner);
    blocks->ailing = status != 0;
    return status;
}

static int level_wear(struct cleaner *cleaner)
{
    const struct blocks *blocks = cleaner->blocks;
    if (blocks->clock / ERASES_PER_WEAR_CHECK == cleaner->wear_clock / ERASES_PER_WEAR_CHECK)
        return 0;
    cleaner->wear_clock = blocks->clock;
    return start_victim(cleaner, victim_for_wear(blocks));
}

/* When room is not short: finishes work in hand, or else starts on an ailing block. Returns 1 if it did. */
static int routine_step(struct cleaner *cleaner)
{
    if (cleaner->victim != BLOCK_NONE)
        return continue_victim(cleaner);
    if (gang_of(cleaner) && cleaner->gang->count > 0 && !pipeline_is_streaming(&cleaner->journal->pipeline))
        return gang_step(cleaner->gang, true);
    return cleaner->hurry ? collect(cleaner, UINT64_MAX) : empty_ailing_block(cleaner);
}

static int clean_ahead(struct cleaner *cleaner, uint64_t goal, enum urgency urgency)
{
    return room_with_awaited(cleaner) < goal ? start_victim(cleaner, choose_victim(cleaner, urgency)) : 0;
}

/* What the cleaner aims at while data goes wide, in blocks. */
struct wide_goal {
    uint64_t heads;
    uint64_t free; /* The heads need so many... */
    uint64_t
        round; /* ...and it frees so many at a time, since for that they must all finish, and be padded. */
};

/* Keeping blocks free makes cleaning dearer, so the fuller the volume is, the fewer heads it provides for. */
static struct wide_goal wide_goal(const struct cleaner *cleaner)
{
    const struct wide *wide = cleaner->journal->pipeline.wide;
    const struct layout *layout = &cleaner->media->layout;
    const uint64_t capacity = capacity_of(layout, cleaner->blocks->count, cleaner->blocks->bad);
    const uint64_t unused = excess(capacity, cleaner->tree->accounts.totals.used);
    const uint64_t round_share = max64(layout->block_size / 2, (uint64_t)layout->pair_bytes * PADDING_ONE_IN);
    const uint64_t heads =
        min64(wide->width, unused / KEPT_FREE_ONE_IN / (in_bytes(cleaner, 2) + round_share));
    return (struct wide_goal){heads, wide->floor + heads + heads / 2 + 2,
                              heads * round_share / layout->block_size};
}

/* Wins the blocks that the wide heads need. It holds up the writer for reads only when it has fallen behind.
 */
static int clean_wide(struct cleaner *cleaner)
{
    const struct blocks *blocks = cleaner->blocks;
    const struct wide_goal goal = wide_goal(cleaner);
    struct gang *gang = cleaner->gang;
    if (goal.heads < 2)
        return gang_step(gang, true);
    const uint64_t above_floor = excess(blocks->free, cleaner->journal->pipeline.wide->floor);
    if (blocks->free < goal.free && blocks->awaited >= min64(goal.round, 1 + above_floor))
        return collect(cleaner, in_bytes(cleaner, blocks->free + (blocks->awaited + 1) / 2));
    const uint64_t won = (uint64_t)blocks->free + blocks->awaited, needed = goal.free + goal.round;
    const uint64_t members = min64(GANG_MAX, goal.heads);
    if (gang->count < members && won + gang->count < needed + members) {
        const block_number block = choose_victim(cleaner, VICTIM_FOR_LEAST_WEAR);
        const bool plain = block != BLOCK_NONE && !blocks_has(blocks, block, BLOCK_IN_LOG | BLOCK_OPAQUE);
        int status = plain ? gang_add(gang, block) : 0;
        if (status == 0)
            status = start_victim(cleaner, block);
        if (status != 0)
            return status;
    }
    return gang_step(gang, won + members / 2 < needed);
}

/* Tells the wide heads what they must leave free, and stops them if less is. */
static int limit_width(struct cleaner *cleaner, uint64_t needed)
{
    struct wide *wide = cleaner->journal->pipeline.wide;
    wide->floor = (uint32_t)((needed + head_start_margin(cleaner)) / in_bytes(cleaner, 1)) + 1;
    return wide->open > 0 && !wide_affords(wide, wide->open) ? pipeline_narrow(&cleaner->journal->pipeline)
                                                             : 0;
}

/* When cleaning has not won all the room that it wants, a transaction may still go ahead with less. */
static int check_least_room(struct cleaner *cleaner, uint32_t bytes, bool frees)
{
    /* A delete needs only the room for an opening. Anything else leaves twice that, so deletes still work. */
    const uint64_t opening = in_bytes(cleaner, 1) + in_bytes(cleaner, 1) / 2;
    const uint64_t least = (frees ? opening : 2 * opening) + checkpoint_size(cleaner->tree) + bytes;
    if (room(cleaner) >= least)
        return 0;
    cleaner->retry_below = UINT64_MAX;
    return -ENOSPC;
}

bool cleaner_can_wait(const struct cleaner *cleaner)
{
    return room(cleaner) + in_bytes(cleaner, 1) / 4 >= room_needed(cleaner);
}

int cleaner_make_room(struct cleaner *cleaner, uint32_t bytes, bool frees)
{
    const uint64_t needed = room_needed(cleaner) + bytes;
    cleaner->idle_credit = IDLE_VICTIMS;
    if (media_lanes(cleaner->media)) {
        const int status = gang_of(cleaner) ? limit_width(cleaner, needed) : 0;
        if (status < 0)
            return status;
        spares_replenish(&cleaner->journal->log.head,
                         room(cleaner) < needed + 2 * head_start_margin(cleaner));
    }
    if (room(cleaner) >= needed) {
        cleaner->retry_below = UINT64_MAX;
        int status = routine_step(cleaner);
        if (status == 0)
            status = level_wear(cleaner);
        if (status == 0 && pipeline_is_streaming(&cleaner->journal->pipeline))
            status = clean_wide(cleaner);
        if (status == 0)
            status = clean_ahead(cleaner, needed + head_start_margin(cleaner), VICTIM_FOR_LEAST_WEAR);
        return status < 0 && status != -ENOSPC ? status : 0;
    }
    if (room(cleaner) < cleaner->retry_below) {
        const int status = win_room(cleaner, needed);
        if (status < 0)
            return status;
        cleaner->retry_below =
            room(cleaner) >= needed ? UINT64_MAX : excess(room(cleaner), in_bytes(cleaner, 1) / 8);
    }
    return check_least_room(cleaner, bytes, frees);
}

int cleaner_step(struct cleaner *cleaner, bool idle)
{
    const struct blocks *blocks = cleaner->blocks;
    const uint64_t needed = room_needed(cleaner);
    if (cleaner->victim == BLOCK_NONE && !cleaner->hurry && cleaner_has_ailing_block(cleaner)) {
        const int status = win_room(cleaner, needed);
        if (status < 0 || room(cleaner) + in_bytes(cleaner, 1) < needed)
            return status;
    }
    int status = routine_step(cleaner);
    if (status == 0 && idle && cleaner->idle_credit > 0 && room(cleaner) + in_bytes(cleaner, 1) >= needed) {
        cleaner->idle_credit--;
        status = clean_ahead(
            cleaner, needed + in_bytes(cleaner, IDLE_MARGIN_BLOCKS + blocks->count / IDLE_MARGIN_ONE_IN),
            VICTIM_IN_IDLE_TIME);
        cleaner->hurry |= status > 0;
    }
    return status == -ENOSPC ? 0 : status;
}
