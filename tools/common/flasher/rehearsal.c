#include "tools/common/flasher/rehearsal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/flasher/guard.h"
#include "tools/common/keys/locked.h"
#include "tools/common/memory.h"
#include "tools/common/volume.h"

/* Writing to an encrypted volume takes randomness. */
static struct tephra_host silent_host(void)
{
    return (struct tephra_host){.random = tephra_system_host().random};
}

static bool needs_rescue(struct tephra_flash *flash)
{
    struct tephra_info info;
    return locked_info(flash, true, &info) < 0 || info.damaged;
}

struct verdict verdict_of(struct tephra_flash *flash)
{
    struct verdict verdict = {0};
    verdict.status = locked_check(flash, &verdict.totals);
    (void)locked_info(flash, false, &verdict.info);
    verdict.needs_rescue = !verdict_is_sound(&verdict) && needs_rescue(flash);
    return verdict;
}

bool verdict_is_sound(const struct verdict *verdict)
{
    return verdict->status == 0 && verdict->totals.problems == 0;
}

/* Moving data may do away with a problem, such as a lost header, but must add none. */
static bool same_files(const struct verdict *left, const struct verdict *right)
{
    return left->status == right->status && left->totals.problems <= right->totals.problems &&
           left->totals.files == right->totals.files &&
           left->totals.directories == right->totals.directories &&
           left->totals.data_bytes == right->totals.data_bytes &&
           memcmp(left->info.uuid, right->info.uuid, sizeof left->info.uuid) == 0;
}

/* The lifetime totals tell one moment of a volume from another that has as many files. */
static bool same_moment(const struct verdict *left, const struct verdict *right)
{
    return same_files(left, right) && left->totals.problems == right->totals.problems &&
           left->info.used == right->info.used && left->info.mounts == right->info.mounts &&
           left->info.bytes_programmed == right->info.bytes_programmed;
}

static int try_showing(struct stage *stage, enum showing showing, const struct verdict *expected)
{
    stage->showing = showing;
    const struct verdict found = verdict_of(&stage->flash);
    stage->showing = SHOWING_DEVICE;
    if (status_is_a_mishap(found.status))
        return found.status;
    return same_moment(&found, expected) ? 0 : -EXDEV;
}

/* Whether a test holds of any block that is bad, in the volume as it is planned. */
static bool any_bad_block(struct stage *stage, bool salvages,
                          bool (*test)(const struct tephra_block_info *info))
{
    bool holds = false;
    struct tephra *fs;
    stage->showing = SHOWING_PLAN;
    if (locked_mount(&stage->flash, salvages, &fs) == 0) {
        struct tephra_block_info info;
        for (physical_block block = 0; block < stage->area.block_count && !holds; block++)
            holds = stage->blocks[block].health != HEALTH_GOOD && tephra_block_info(fs, block, &info) == 0 &&
                    test(&info);
        tephra_abandon(fs);
    }
    stage->showing = SHOWING_DEVICE;
    return holds;
}

static bool is_in_the_ring(const struct tephra_block_info *info)
{
    return info->use == TEPHRA_BLOCK_ANCHOR;
}

static bool has_live_bytes(const struct tephra_block_info *info)
{
    return info->live_bytes > 0;
}

/* What bad blocks still hold must do no harm. Nor may the volume need it, even if it is just what was
 * planned. */
static int try_result(struct stage *stage, const struct verdict *expected)
{
    /* A count of problems does not show that a damaged file has lost still more. */
    if (!verdict_is_sound(expected) && any_bad_block(stage, true, has_live_bytes))
        return -EXDEV;
    int result = try_showing(stage, SHOWING_DEVICE, expected);
    for (physical_block block = 0; block < stage->area.block_count && result == 0; block++)
        if (stage->blocks[block].health != HEALTH_GOOD && content_has_bytes(stage->blocks[block].planned))
            return try_showing(stage, SHOWING_BLANK, expected);
    return result;
}

/* Gives every anchor of that mount, in one block, a later mount number. An opening that is cut does as much.
 */
static int postdate_anchors(struct stage *stage, const struct layout *layout, physical_block block,
                            uint32_t from, uint32_t to)
{
    uint8_t *data = must_have(malloc(layout->block_size));
    int result = stage_load(stage, block, data);
    bool has_changed = false;
    for (uint32_t at = 0; result == 0 && at + layout->anchor_size <= layout->block_size;
         at += anchor_slot_size(layout)) {
        struct header header;
        if (header_decode(data + at, layout->anchor_size, &header) == 0 && header.role == ROLE_ANCHOR &&
            header.sequence.mount == from && header.length == HEADER_SIZE) {
            header.sequence.mount = to;
            header_encode(&header, data + at);
            has_changed = true;
        }
    }
    if (has_changed)
        result = stage_store(stage, block, data);
    free(data);
    return result;
}

/* A block that cannot be erased keeps what it last held, which may be from after the dump was taken, or of
 * another volume. A mount may yet look at it. */
struct sequences {
    struct sequence own, stale;
    bool any_stuck;
};

static int find_sequences(struct stage *stage, struct sequences *sequences)
{
    const struct area staged = stage_area(stage);
    *sequences = (struct sequences){0};
    int result = 0;
    stage->showing = SHOWING_PLAN;
    for (physical_block block = 0; block < staged.block_count && result == 0; block++) {
        if (stage->blocks[block].health != HEALTH_GOOD)
            result = guard_note_sequence(&stage->area, block, &sequences->stale);
        sequences->any_stuck |= stage->blocks[block].health == HEALTH_STUCK;
        if (result == 0 && content_has_bytes(stage->blocks[block].planned))
            result = guard_note_sequence(&staged, block, &sequences->own);
    }
    stage->showing = SHOWING_DEVICE;
    /* One that is erased in part has lost its header, and may keep frames of any mount there has been. */
    if (sequences->any_stuck && sequence_before(sequences->stale, stage->latest_before))
        sequences->stale = stage->latest_before;
    return result;
}

/* Makes the volume's next mount take a higher number than any in those blocks. */
static int outrank_bad_blocks(struct stage *stage, const struct layout *layout,
                              const struct sequences *sequences)
{
    const struct area staged = stage_area(stage);
    int result = 0;
    for (physical_block block = 0; block < staged.block_count && result >= 0; block++) {
        struct header header;
        result =
            content_has_bytes(stage->blocks[block].planned) ? area_read_header(&staged, block, &header) : 0;
        if (result > 0 && header.role == ROLE_ANCHOR)
            result = postdate_anchors(stage, layout, block, sequences->own.mount, sequences->stale.mount);
    }
    return result < 0 ? result : 0;
}

/* Makes a change that changes nothing, so that there is a new anchor. A scrub then empties the blocks that
 * seem to fade. */
static int write_to(struct stage *stage, bool scrubs)
{
    struct tephra *fs;
    const struct tephra_host host = silent_host();
    int result = mount_for_upkeep(&stage->flash, &host, false, stage->key, &fs, NULL);
    if (result < 0)
        return result;
    struct tephra_stat root;
    result = tephra_getattr(fs, TEPHRA_ROOT, &root);
    if (result == 0)
        result = tephra_setattr(fs, TEPHRA_ROOT, TEPHRA_SET_CTIME, &root, NULL);
    struct tephra_scrub_totals totals = {0};
    for (uint32_t cursor = 0; scrubs && result >= 0 && (result = tephra_scrub(fs, &cursor, &totals)) > 0;)
        continue;
    const int unmounted = tephra_unmount(fs);
    return result < 0 ? result : unmounted;
}

/* Without its key a volume can only be renumbered, so it must work with the blocks that it has. No new anchor
 * follows, so the old ones take the number that such an anchor would. */
static int adapt_without_key(struct stage *stage, const struct layout *layout, const struct verdict *source,
                             struct sequences sequences)
{
    const bool is_outranked = !sequence_before(sequences.stale, sequences.own);
    /* Only a new opening keeps a rebuild from taking later frames in a stuck block for this volume's. */
    if (is_outranked && sequences.any_stuck && !source->info.unopened)
        return -ENOKEY;
    sequences.stale.mount++;
    stage->showing = SHOWING_PLAN;
    int result = is_outranked ? outrank_bad_blocks(stage, layout, &sequences) : 0;
    const struct verdict renumbered =
        result == 0 ? verdict_of(&stage->flash) : (struct verdict){.status = result};
    stage->showing = SHOWING_DEVICE;
    if (status_is_a_mishap(renumbered.status))
        return renumbered.status;
    result = same_files(&renumbered, source) ? try_result(stage, &renumbered) : -EXDEV;
    return result == -EXDEV ? -ENOKEY : result;
}

static int adapt(struct stage *stage, const struct layout *layout, const struct verdict *source,
                 const struct sequences *sequences)
{
    if (layout_is_encrypted(layout) && !stage->key)
        return adapt_without_key(stage, layout, source, *sequences);
    stage->showing = SHOWING_PLAN;
    int result =
        sequences->stale.mount > sequences->own.mount ? outrank_bad_blocks(stage, layout, sequences) : 0;
    if (result == 0)
        result = write_to(stage, true);
    if (result == 0)
        result = write_to(stage, false); /* It must be able to go on. */
    const struct verdict moved = result == 0 ? verdict_of(&stage->flash) : (struct verdict){.status = result};
    stage->showing = SHOWING_DEVICE;
    if (status_is_a_mishap(moved.status))
        return moved.status;
    return same_files(&moved, source) ? try_result(stage, &moved) : -EXDEV;
}

int rehearse(struct stage *stage, const struct layout *layout, const struct verdict *source)
{
    struct sequences sequences;
    int result = find_sequences(stage, &sequences);
    if (result == 0)
        result = try_result(stage, source);
    /* An image leaves out the blocks that are marked. */
    const bool is_outranked =
        (!source->info.unopened || sequences.any_stuck) && sequence_before(sequences.own, sequences.stale);
    if (!source->needs_rescue &&
        (result == -EXDEV || (result == 0 && (is_outranked || any_bad_block(stage, false, is_in_the_ring)))))
        return adapt(stage, layout, source, &sequences);
    /* A later rescue would take what a stuck block holds for the volume's newest state. */
    return result == 0 && is_outranked && sequences.any_stuck ? -EXDEV : result;
}

int rehearse_repaired(struct stage *stage, const struct layout *layout)
{
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL};
    struct tephra_check_totals totals;
    stage->showing = SHOWING_PLAN;
    const struct tephra_host host = silent_host();
    const int result = key_check(&stage->flash, &host, &options, stage->key, &totals, NULL);
    const struct verdict repaired =
        result == 0 ? verdict_of(&stage->flash) : (struct verdict){.status = result};
    stage->showing = SHOWING_DEVICE;
    if (status_is_a_mishap(repaired.status) || repaired.status == -ENOKEY)
        return repaired.status;
    return verdict_is_sound(&repaired) ? rehearse(stage, layout, &repaired) : -EXDEV;
}
