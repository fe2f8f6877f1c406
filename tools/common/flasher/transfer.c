#include "tools/common/flasher/transfer.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "hal/error.h"
#include "tools/common/flasher/guard.h"
#include "tools/common/flasher/resident.h"
#include "tools/common/flasher/writer.h"
#include "tools/common/memory.h"

/* So many blocks do not fail by chance, one after another. */
enum { MOST_FAILURES_IN_A_ROW = 8 };

struct transfer {
    struct flash_job *job;
    struct part *part;
    struct stage *stage;
    struct guard guard;
    physical_block block; /* The one in hand, to be blamed for a failure. */
    unsigned failures_in_a_row;
    uint8_t *data; /* A block. */
};

/* Puts a guard in a block of any size, and forgets what the stage's blocks there held. */
static int put_guard(struct transfer *transfer, const struct area *area, physical_block block,
                     const struct header *model)
{
    const struct area *own = &transfer->stage->area;
    const uint64_t start = (uint64_t)block * area->block_size;
    const uint64_t end = MIN(howmany(start + area->block_size, own->block_size), own->block_count);
    for (uint64_t covered = start / own->block_size; covered < end; covered++)
        transfer->stage->blocks[covered].written = (struct content){FROM_DEVICE, 0};
    transfer->block = (physical_block)(start / own->block_size);
    transfer->job->has_written = true;
    return guard_put(&transfer->guard, area, block, model);
}

static bool is_sound_block(const struct transfer *transfer, const struct area *area, physical_block block)
{
    const struct stage *stage = transfer->stage;
    const uint64_t own = (uint64_t)block * area->block_size / stage->area.block_size;
    return own < stage->area.block_count && stage->blocks[own].health == HEALTH_GOOD;
}

/* Ends the volume that is on the device, by a guard in the ring block that it would erase next. A block that
 * fails is passed over unmarked, since a mark may change that volume's numbering. */
static int raise_guard(struct transfer *transfer, const struct resident *resident)
{
    const struct ring_order *ring = &resident->ring;
    const struct area *area = &resident->area;
    int result = -EIO;
    for (uint32_t i = 0; i < ring->count && result == -EIO; i++) {
        const physical_block block = ring->blocks[i];
        if (block >= ring->plain_end || !is_sound_block(transfer, area, block) ||
            guard_is_at(&transfer->guard, area, block))
            continue;
        /* In the only block that is left, an earlier flash's guard is better than a moment with none. */
        const bool keeps_guard = i + 1 == ring->count && ring->is_guarded;
        if (keeps_guard)
            guard_adopt(&transfer->guard, area, block);
        result = keeps_guard ? 0 : put_guard(transfer, area, block, &resident->header);
    }
    return result == -EIO ? 0 : result;
}

static physical_block first_good_block(const struct stage *stage)
{
    physical_block block = 0;
    while (block < stage->area.block_count && stage->blocks[block].health != HEALTH_GOOD)
        block++;
    return block;
}

/* A mount takes the size of blocks from the first header, so the guard stands first while all else changes.
 * It takes the smaller of the old size and the new, to leave alone the block that it moves from. */
static int bring_guard_to_front(struct transfer *transfer, const struct resident *old)
{
    const struct part *part = transfer->part;
    const struct area *own = &transfer->stage->area;
    const physical_block first = first_good_block(transfer->stage);
    if (!part->is_a_volume && !old)
        return 0;
    if (!part->is_a_volume || (old && old->area.block_size < own->block_size)) {
        const uint64_t start = (uint64_t)first * own->block_size;
        const physical_block block = (physical_block)howmany(start, old->area.block_size);
        if (block >= old->area.block_count || guard_is_at(&transfer->guard, &old->area, block))
            return 0;
        return put_guard(transfer, &old->area, block, &old->header);
    }
    if (guard_is_at(&transfer->guard, own, first) && transfer->guard.block_size == own->block_size)
        return 0;
    const int result = old && guard_is_at(&transfer->guard, own, first) ? raise_guard(transfer, old) : 0;
    return result < 0 ? result : put_guard(transfer, own, first, &part->view.survey.header);
}

static bool holds_the_guard(const struct transfer *transfer, physical_block block)
{
    const struct area *own = &transfer->stage->area;
    return transfer->guard.stands &&
           (transfer->guard.unit - own->first_unit) / area_units_per_block(own) == block;
}

static int write_block(struct transfer *transfer, physical_block block)
{
    struct stage *stage = transfer->stage;
    struct staged_block *staged = &stage->blocks[block];
    int result = stage_load(stage, block, transfer->data);
    if (result < 0)
        return result;
    transfer->block = block;
    transfer->job->has_written = true;
    staged->written = (struct content){FROM_DEVICE, 0};
    /* The first block may still hold the ring of an old volume with smaller blocks, behind its first sector.
     */
    const bool is_watched = holds_the_guard(transfer, block) || block == first_good_block(stage);
    if (holds_the_guard(transfer, block))
        transfer->guard.stands = false;
    result = is_watched ? writer_put_in_order(&stage->area, block, transfer->data, stage->area.block_size)
                        : writer_put(&stage->area, block, transfer->data);
    if (result == 0) {
        staged->written = staged->planned;
        transfer->failures_in_a_row = 0;
    }
    return result;
}

static uint32_t count_pending(const struct stage *stage)
{
    uint32_t count = 0;
    for (physical_block block = 0; block < stage->area.block_count; block++)
        count += stage_is_pending(stage, block);
    return count;
}

/* Writes all but the guard's block, and makes that durable. */
static int write_behind_guard(struct transfer *transfer)
{
    struct stage *stage = transfer->stage;
    const uint32_t total = count_pending(stage);
    int result = 0;
    for (uint32_t block = 0, done = 0; block < stage->area.block_count && result == 0; block++) {
        if (!stage_is_pending(stage, block) || holds_the_guard(transfer, block))
            continue;
        result = write_block(transfer, block);
        if (transfer->job->progress)
            transfer->job->progress(transfer->job->context, ++done, total);
    }
    if (result < 0)
        return result;
    result = stage->area.flash->ops->barrier(stage->area.flash);
    return result == -EIO ? -ECOMM : result;
}

/* Moves the guard to the first block before `end` that the new volume can do without, and fills the one that
 * it leaves. */
static int move_guard(struct transfer *transfer, const struct ring_order *ring, physical_block end)
{
    for (uint32_t i = 0; i + 1 < ring->count; i++) {
        const physical_block block = ring->blocks[i];
        if (block >= end || transfer->stage->blocks[block].health != HEALTH_GOOD)
            continue;
        if (holds_the_guard(transfer, block))
            break;
        const int result =
            put_guard(transfer, &transfer->stage->area, block, &transfer->part->view.survey.header);
        return result < 0 ? result : write_behind_guard(transfer);
    }
    return 0;
}

/* The guard ends in the block that the new volume would erase next. Its erase is then all it takes, and if
 * that is cut, the volume finishes it before it writes. Until the newest anchor is in place, though, the
 * guard must stay where a mount is sure to look. */
static int make_way_for_anchors(struct transfer *transfer)
{
    struct ring_order ring;
    int result = staged_ring_order(&ring, transfer->stage, &transfer->part->view.survey.header.layout);
    if (result == 0)
        result = move_guard(transfer, &ring, ring.plain_end);
    return result < 0 ? result : move_guard(transfer, &ring, ring.end);
}

/* Makes later guards outrank all that is yet to be written. */
static int outrank_plan(struct transfer *transfer)
{
    const struct area staged = stage_area(transfer->stage);
    struct sequence latest = transfer->stage->latest_before;
    int result = 0;
    for (physical_block block = 0; block < staged.block_count && result == 0; block++)
        if (stage_is_pending(transfer->stage, block))
            result = guard_note_sequence(&staged, block, &latest);
    guard_outrank(&transfer->guard, latest.mount);
    return result;
}

/* Does all that is pending, or stops at the first failure. */
static int run_pass(struct transfer *transfer)
{
    struct stage *stage = transfer->stage;
    if (count_pending(stage) == 0)
        return 0;
    struct resident old;
    int result = outrank_plan(transfer);
    const int has_old = result < 0 ? result : resident_find(&stage->area, &old);
    result = has_old > 0 && !transfer->guard.stands ? raise_guard(transfer, &old) : MIN(has_old, 0);
    if (result == 0 && has_old && !transfer->guard.stands && !transfer->job->force)
        return -ENXIO;
    if (result == 0)
        result = bring_guard_to_front(transfer, has_old ? &old : NULL);
    if (result == 0)
        result = write_behind_guard(transfer);
    if (result == 0 && transfer->part->is_a_volume)
        result = make_way_for_anchors(transfer);
    for (physical_block block = 0; block < stage->area.block_count && result == 0; block++)
        if (holds_the_guard(transfer, block))
            result = write_block(transfer, block);
    return result;
}

/* A guard of the old volume's smaller blocks may stand in a sector of one that has failed, where it would
 * outlast the flashing. Another takes over, and the sectors that still work are erased. */
static int clear_guard_from(struct transfer *transfer, physical_block block)
{
    const struct area *own = &transfer->stage->area;
    const physical_block next = first_good_block(transfer->stage);
    if (!transfer->part->is_a_volume || !holds_the_guard(transfer, block) || next >= own->block_count)
        return 0;
    int result = put_guard(transfer, own, next, &transfer->part->view.survey.header);
    if (result < 0)
        return result;
    memset(transfer->data, 0xFF, own->block_size);
    result = writer_put_in_order(own, block, transfer->data, own->block_size);
    return result == -EIO ? 0 : result;
}

/* A mark may change a volume's numbering, so a guard must stand elsewhere before one is made. */
static int retire_block(struct transfer *transfer)
{
    struct stage *stage = transfer->stage;
    struct tephra_flash *flash = stage->area.flash;
    const physical_block block = transfer->block;
    stage->blocks[block].health = HEALTH_STUCK;
    struct resident resident;
    int result = clear_guard_from(transfer, block);
    if (result == 0 && !transfer->guard.stands && flash->geometry.type != TEPHRA_NOR)
        result = resident_find(&stage->area, &resident);
    const bool needs_guard = result > 0;
    if (result > 0)
        result = raise_guard(transfer, &resident);
    if (result < 0)
        return result;
    const bool is_hopeless =
        (needs_guard && !transfer->guard.stands) || ++transfer->failures_in_a_row == MOST_FAILURES_IN_A_ROW;
    if (is_hopeless && !transfer->job->force)
        return -ENXIO;
    result = flash->ops->mark_bad(flash, area_unit(&stage->area, block));
    if (result == 0)
        stage->blocks[block].health = HEALTH_MARKED_BAD;
    else if (result != -EOPNOTSUPP && result != -EIO)
        return result;

    struct tephra_error warning;
    error_describe(&warning, "block %" PRIu32 " failed, and %s", area_unit(&stage->area, block),
                   result == 0 ? "is now marked bad" : "cannot be marked bad");
    if (transfer->job->warn)
        transfer->job->warn(transfer->job->context, warning.text);
    return 0;
}

static const char *describe_failure(int code)
{
    if (code == -EILSEQ)
        return "it does not read back as written; is the chip write-protected?";
    if (code == -ENXIO)
        return "one block after another fails; is the chip write-protected or worn out? --force goes on";
    return flash_strerror(code);
}

static int run_passes(struct transfer *transfer, struct tephra_error *error)
{
    const struct area *own = &transfer->stage->area;
    const struct area units = area_in_blocks_of(own, own->flash->geometry.block_size);
    int result = 0;
    for (physical_block unit = 0; unit < units.block_count && result == 0; unit++)
        result = guard_note_sequence(&units, unit, &transfer->stage->latest_before);
    if (result < 0)
        return fail_if(error, result);
    while ((result = run_pass(transfer)) == -EIO && (result = retire_block(transfer)) == 0) {
        result = part_plan(transfer->part, transfer->job, error);
        if (result < 0)
            return result;
    }
    if (result == 0)
        return 0;
    return fail(error, result, "stopped at block %" PRIu32 ": %s", area_unit(own, transfer->block),
                describe_failure(result));
}

int transfer_run(struct part *part, struct flash_job *job, struct tephra_error *error)
{
    struct transfer transfer = {.job = job, .part = part, .stage = &part->stage};
    transfer.data = must_have(malloc(part->stage.area.block_size));
    const int result = run_passes(&transfer, error);
    free(transfer.data);
    return result;
}
