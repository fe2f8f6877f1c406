#include "fs/store/read/ring.h"

#include "fs/store/media/reread.h"
#include "fs/store/media/survey.h"
#include "fs/store/read/anchor_slot.h"

enum { SLOTS_PROBED = 6, SEARCHES_MAX = 8 };

/* A block that shows anchors. */
struct candidate {
    physical_block block;  /* Or BLOCK_NONE. */
    struct sequence first; /* Of the first anchor that could be read... */
    uint32_t first_slot;   /* ...which is in slot 0 only if the block is lone. */

    /* The latest anchor that has been read in it. */
    uint32_t slot;
    struct sequence sequence, checkpoint;

    bool examined; /* Its last anchor has been looked for. */
};

/* One look through the device. Its blocks have their physical numbers, as the numbering is not known yet. */
struct search {
    struct media *media;
    bool by_number;
    struct found_anchor found; /* From the slot last read. */

    struct candidate *candidates; /* The ring's own blocks that show anchors. */
    uint32_t count, count_max;
    struct candidate newest; /* The one among them whose first anchor ranks highest. */
    struct candidate safe;
    struct sequence highest;
    physical_block ring_end;
    bool wants_stand_ins; /* Some anchor says that the ring has fewer than two good blocks. */

    struct candidate best;
    bool doubtful;
};

static int read_slot(struct search *search, physical_block block, uint32_t slot)
{
    const int state = anchor_slot_read(search->media, block, slot, &search->found);
    const struct header *header = &search->found.header;
    if (state == SLOT_VALID)
        search->wants_stand_ins |= (header->identity.features.incompatible & FEATURE_STAND_INS) != 0;
    return state;
}

static void note_anchor(struct candidate *candidate, uint32_t slot, const struct found_anchor *found)
{
    candidate->slot = slot;
    candidate->sequence = found->header.sequence;
    /* One that names no checkpoint is there to end all that came before. */
    candidate->checkpoint = found->anchor.block == BLOCK_NONE
                                ? (struct sequence){found->header.sequence.mount, 0}
                                : found->anchor.checkpoint;
}

/* Returns whether the block has an anchor. Slot 1 comes first, since an anchor there shows it to be safe. */
static int read_first_anchor(struct search *search, physical_block block, struct candidate *candidate)
{
    uint32_t slot = 1;
    int state = read_slot(search, block, slot);
    while (state == SLOT_GARBLED &&
           slot + 1 < min32(SLOTS_PROBED, anchor_slots_per_block(&search->media->layout)))
        state = read_slot(search, block, ++slot);
    if (state == SLOT_BLANK || state == SLOT_GARBLED)
        state = read_slot(search, block, slot = 0);
    if (state != SLOT_VALID)
        return state < 0 ? state : 0;
    *candidate =
        (struct candidate){.block = block, .first = search->found.header.sequence, .first_slot = slot};
    note_anchor(candidate, slot, &search->found);
    return 1;
}

/* A slot that is older than the block's first is left from before an erase, which a cut has partly undone. */
static int read_later_slot(struct search *search, const struct candidate *candidate, uint32_t slot)
{
    const int state = read_slot(search, candidate->block, slot);
    return state == SLOT_VALID && sequence_before(search->found.header.sequence, candidate->first)
               ? SLOT_BLANK
               : state;
}

/* Returns how many pairs of slots are in use. */
static int count_pairs(struct search *search, const struct candidate *candidate)
{
    uint32_t used = candidate->first_slot / 2 + 1, blank = anchor_slots_per_block(&search->media->layout) / 2;
    while (used < blank) {
        const uint32_t pair = (used + blank) / 2;
        int state = read_later_slot(search, candidate, 2 * pair);
        if (state == SLOT_BLANK)
            state = read_later_slot(search, candidate, 2 * pair + 1);
        if (state < 0)
            return state;
        if (state == SLOT_BLANK)
            blank = pair;
        else
            used = pair + 1;
    }
    return (int)used;
}

/* Returns whether the block's last anchor can be read, and leaves it in the search. */
static int read_last_anchor(struct search *search, struct candidate *candidate)
{
    const int pairs = count_pairs(search, candidate);
    if (pairs < 0)
        return pairs;
    /* A cut garbles only one slot. Two mean that an anchor is lost, so the one before must not be used. */
    uint32_t slot = 2 * (uint32_t)pairs, garbled = 0;
    int state = SLOT_BLANK;
    while (slot > 0 && garbled < 2 && (state == SLOT_BLANK || state == SLOT_GARBLED)) {
        state = read_later_slot(search, candidate, --slot);
        garbled += state == SLOT_GARBLED;
    }
    /* But a cut erase may spare a lone first copy, and leave noise in all the other slots. */
    if (state == SLOT_GARBLED && candidate->first_slot == 0)
        state = read_slot(search, candidate->block, slot = 0);
    if (state != SLOT_VALID)
        return state < 0 ? state : 0;
    note_anchor(candidate, slot, &search->found);
    return 1;
}

/* Anchors rank by mount number and then by checkpoint. The counter only tells an anchor from its repeats,
 * since a mount that fails to see a torn anchor may give the same counter, or a lower one, to a newer one. */
static bool outranks(const struct candidate *a, const struct candidate *b)
{
    if (b->block == BLOCK_NONE)
        return true;
    if (a->sequence.mount != b->sequence.mount)
        return a->sequence.mount > b->sequence.mount;
    if (sequence_before(a->checkpoint, b->checkpoint) || sequence_before(b->checkpoint, a->checkpoint))
        return sequence_before(b->checkpoint, a->checkpoint);
    return (a->slot == 0) != (b->slot == 0) ? b->slot == 0 : sequence_before(b->first, a->first);
}

static void note_sequence(struct search *search, const struct candidate *candidate)
{
    if (sequence_before(search->highest, candidate->sequence))
        search->highest = candidate->sequence;
}

static int probe_ring_block(struct search *search, physical_block block)
{
    struct candidate candidate;
    const int status = read_first_anchor(search, block, &candidate);
    if (status <= 0 || !ensure(search->media->host, search->count < search->count_max))
        return status <= 0 ? status : -ENOTRECOVERABLE;
    search->candidates[search->count++] = candidate;
    note_sequence(search, &candidate);
    if (outranks(&candidate, &search->newest))
        search->newest = candidate;
    return 1;
}

/* Bad marks can change after the numbering is fixed, as under another bad-block table. So this probes the
 * ring blocks that probe_ring missed because of marks: those now marked, and those past where it stopped. */
static int probe_hidden(struct search *search)
{
    struct media *media = search->media;
    struct candidate newest = search->newest;
    int status = read_slot(search, newest.block, newest.first_slot);
    bool readable = status == SLOT_VALID;
    /* An image's first opening starts a block with an anchor that does not have the numbering yet. */
    if (readable && search->found.anchor.unopened)
        readable = (status = read_last_anchor(search, &newest)) > 0;
    if (!readable || search->found.anchor.unopened)
        return status < 0 ? status : 0;
    const struct skips skips = search->found.skips; /* Every anchor of the volume has the same. */
    for (block_number number = 0; number < media->layout.ring_blocks && status >= 0; number++) {
        const physical_block block = skips_physical(&skips, number);
        if (block >= media_block_count(media))
            break;
        status = block >= search->ring_end ? 1 : media_is_bad(media, block);
        if (status > 0)
            status = probe_ring_block(search, block);
    }
    return status < 0 ? status : 0;
}

static int probe_ring(struct search *search)
{
    struct media *media = search->media;
    physical_block end = media_block_count(media);
    uint32_t block = 0, good = 0, skipped = 0;
    for (; block < end && good < media->layout.ring_blocks; block++) {
        int status = search->by_number ? 0 : media_is_bad(media, block);
        if (status == 0) {
            good++;
            status = probe_ring_block(search, block);
            /* A ring block that has gone bad since must not draw the search out into an older volume. */
            if (status > 0 && !search->found.anchor.unopened) {
                skipped = search->found.skips.count;
                end = min32(end, media->layout.ring_blocks + skipped);
            }
        }
        if (status < 0)
            return status;
    }
    search->ring_end = block;
    const bool marks_matter = !search->by_number && (good < block || skipped > 0);
    return marks_matter && search->newest.block != BLOCK_NONE ? probe_hidden(search) : 0;
}

/* A block that has lost its first anchor is half erased or damaged, and what it does show may be torn. */
static bool has_first_anchor(const struct candidate *candidate)
{
    return candidate->first_slot < 2;
}

static struct candidate *next_to_examine(const struct search *search)
{
    struct candidate *next = NULL;
    for (struct candidate *candidate = search->candidates; candidate < search->candidates + search->count;
         candidate++)
        if (!candidate->examined && (!next || outranks(candidate, next)))
            next = candidate;
    return next;
}

/* Reads each block's last anchor, in order of their first anchors, newest first. It stops at a proven block:
 * any that rank above it may have been unreadable when it was written, but none below can be newer. There is
 * no best anchor if the top block's last cannot be read. Returns whether search->found has the best. */
static int examine_ring(struct search *search)
{
    bool answered = false, proven = false;
    uint32_t examined = 0;
    for (struct candidate *candidate; !proven && (candidate = next_to_examine(search)); examined++) {
        const int status = read_last_anchor(search, candidate);
        if (status < 0)
            return status;
        answered |= examined == 0 && status > 0;
        proven = has_first_anchor(candidate) && candidate->slot >= 2;
        candidate->examined = true;
        note_sequence(search, candidate);
        if (answered && outranks(candidate, &search->best))
            search->best = *candidate;
        if (candidate->first_slot > 0 && outranks(candidate, &search->safe))
            search->safe = *candidate;
    }
    if (!answered || examined == 1)
        return answered;
    const int state = read_slot(search, search->best.block, search->best.slot);
    return state < 0 ? state : state == SLOT_VALID;
}

/* Whether no anchors seem to be missing, given the newest in search->found. Only a new ring has anchors in
 * just one block; in an older one that means that the others have been erased or lost. */
static bool ring_looks_whole(const struct search *search)
{
    const struct media *media = search->media;
    if (search->found.header.identity.birth == 0 && !media->flash->image)
        return !media->thorough; /* If it has just been flashed, any other anchor is an older volume's. */
    const bool is_new = search->best.first.counter == 1;
    return !search->wants_stand_ins && !media->thorough && search->safe.block != BLOCK_NONE &&
           (search->count > 1 || is_new);
}

static int probe_stand_in(struct search *search, physical_block block)
{
    struct media *media = search->media;
    struct header header;
    const bool thorough = media->thorough;
    media->thorough = false; /* Most blocks of a large device are erased. */
    int status = read_header(media, block, &header);
    media->thorough = thorough;
    if (found_no_header(status))
        return 0;
    if (status < 0 || header.role != ROLE_ANCHOR || !layout_has_same_units(&media->layout, &header.layout))
        return status;
    status = search->by_number ? 0 : media_is_bad(media, block);
    if (status != 0)
        return status;
    struct candidate candidate;
    status = read_first_anchor(search, block, &candidate);
    if (status > 0)
        status = read_last_anchor(search, &candidate);
    /* If its number does not match its position, it belongs to a volume that starts further on. */
    if (status > 0 && (search->by_number ? block != header.number
                                         : block != skips_physical(&search->found.skips, header.number)))
        status = search->found.anchor.unopened ? survey_allows_number(media, block, header.number) : 0;
    if (status <= 0)
        return status;
    note_sequence(search, &candidate);
    if (outranks(&candidate, &search->best))
        search->best = candidate;
    return 1;
}

/* Returns whether it has found an anchor, which it leaves in search->found. */
static int search_once(struct search *search)
{
    int status = probe_ring(search);
    if (status == 0)
        status = examine_ring(search);
    if (status < 0)
        return status;
    const bool ring_has_answered = search->best.block != BLOCK_NONE;
    if (ring_has_answered && status == 0)
        return 0;
    if (ring_has_answered && ring_looks_whole(search))
        return 1;

    search->doubtful = true;
    for (physical_block block = search->ring_end; block < media_block_count(search->media) && status >= 0;
         block++)
        status = probe_stand_in(search, block);
    if (status < 0 || search->best.block == BLOCK_NONE)
        return status < 0 ? status : 0;
    /* A stand-in cannot replace a newer block of the ring whose last anchor is unreadable. */
    if (search->newest.block != BLOCK_NONE && !ring_has_answered &&
        sequence_before(search->best.sequence, search->newest.first))
        return 0;
    status = read_slot(search, search->best.block, search->best.slot);
    return status < 0 ? status : status == SLOT_VALID;
}

/* A torn anchor may read well once and then not, so this looks again before it calls that damage. */
static int find_anchor(struct search *search)
{
    const struct search fresh = *search;
    for (unsigned searches = 0; searches < SEARCHES_MAX; searches++) {
        *search = fresh;
        const int found = search_once(search);
        if (found != 0)
            return found < 0 ? found : 0;
        if (search->newest.block == BLOCK_NONE && search->best.block == BLOCK_NONE)
            break;
    }
    return -EUCLEAN;
}

/* Ranks the blocks by how much their anchors are needed. One that was not examined is older than a proven
 * one, and gets 0. So does a lone one, if any is safe. One that has lost its first anchor gets only 1. */
static void note_keep_ranks(struct ring *ring, const struct search *search)
{
    const struct candidate *const end = search->candidates + search->count;
    for (const struct candidate *candidate = search->candidates; WITH_WRITING && candidate < end;
         candidate++) {
        const block_number block = media_number(search->media, candidate->block);
        if (!candidate->examined || block >= search->media->layout.ring_blocks ||
            (candidate->first_slot == 0 && search->safe.block != BLOCK_NONE))
            continue;
        uint32_t rank = 1;
        for (const struct candidate *other = search->candidates; other < end; other++)
            rank += has_first_anchor(candidate) && other->examined && !outranks(other, candidate);
        ring->keep_rank[block] = (uint8_t)min32(rank, UINT8_MAX);
    }
}

static void take_result(struct ring *ring, const struct search *search)
{
    struct media *media = search->media;
    const struct candidate *best = &search->best;
    const physical_block safe = search->safe.block != BLOCK_NONE ? search->safe.block : search->newest.block;
    media_take_identity(media, &search->found.header);
    /* The next anchor's sequence must be above all that were seen, not only above the winner's. */
    ring->sequence = search->highest;

    ring->newest = media_number(media, best->block);
    ring->doubtful = search->doubtful;
    if (WITH_WRITING) {
        ring->safe = safe == BLOCK_NONE ? BLOCK_NONE : media_number(media, safe);
        ring->latest =
            (struct dated_anchor){search->found.anchor, best->sequence.mount, media->identity.birth};
    }
    /* A volume's very first anchor has no rival, and so need not be repeated. */
    ring->needs_repeat = best->slot % 2 == 0 || (best->slot == 1 && best->sequence.counter != 1);
    ring->newest_is_lone = best->slot == 0;
    note_keep_ranks(ring, search);
    if (best->slot % 2 == 0) /* Its second copy is missing. */
        media_note_weak(media, ring->newest);
}

int ring_find(struct ring *ring, struct media *media, bool by_number, struct anchor *anchor,
              struct tephra_error *error)
{
    const struct candidate none = {.block = BLOCK_NONE};
    struct search search = {
        .media = media, .by_number = by_number, .newest = none, .safe = none, .best = none};
    struct skips *skips = &search.found.skips;
    *ring = ring_without_anchors(media);
    skips->blocks = host_allocate(media->host, media->layout.anchor_size * sizeof *skips->blocks);
    search.count_max = 2 * media->layout.ring_blocks; /* As many again may be hidden by marks. */
    search.candidates = host_allocate(media->host, search.count_max * sizeof *search.candidates);
    int status = skips->blocks && search.candidates ? find_anchor(&search) : -ENOMEM;
    media_set_numbering(media, skips->blocks, status < 0 || by_number ? 0 : skips->count);
    *anchor = search.found.anchor;
    uint8_t start[REFERENCE_BYTES]; /* Of the newest anchor's slot. */
    memcpy(start, media->scratch, sizeof start);
    if (status == 0 && anchor->unopened && !by_number)
        status =
            survey_numbering(media, anchor->closed ? search.found.header.identity.image_blocks : UINT32_MAX);
    if (status == 0)
        take_result(ring, &search);
    /* Only the first copy is sure not to be torn. */
    if (status == 0 && ring->newest != BLOCK_NONE && !ring->needs_repeat)
        read_note_reference(media, ring->newest, (search.best.slot - 1) * anchor_slot_size(&media->layout),
                            start, sizeof start);
    host_release(media->host, search.candidates);
    if (status == -EOPNOTSUPP)
        return refuse_later_format(error);
    if (status == -EUCLEAN)
        return fail(error, status, "the volume's anchors are lost or damaged; run fsck.tephrafs --rebuild");
    return status_describe(error, status);
}
