#include "tools/common/contents/sample.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tools/common/contents/anchors.h"
#include "tools/common/geometry.h"
#include "tools/common/memory.h"
#include "tools/common/progress.h"

enum {
    SAMPLE_SIZE = 16, /* Enough headers to settle the layout. */
    SEARCH_STEP = 1 << 18,
    PAGE_TO_SPARE = 4,       /* No chip has fewer bytes of data for each spare one. */
    SWAPPED_SEARCH = 1 << 26 /* A chip reader's file is of one chip, whose volume starts early. */
};

static const char magic[4] = {'T', 'P', 'H', 'R'};

/* The first headers in the file. Some may be of an older volume, or of an image stored as a file. */
struct sample {
    struct first_block blocks[SAMPLE_SIZE];
    uint64_t second_copies[SAMPLE_SIZE]; /* How far on the next anchor of that block lies, or 0. */
    size_t count;
    uint64_t start; /* Of the search. */
};

/* Each anchor in a ring block repeats its header, and those alone would fill the sample. */
static bool is_a_later_slot(const struct sample *sample, const struct first_block *block)
{
    if (sample->count == 0 || block->header.role != ROLE_ANCHOR)
        return false;
    const struct first_block *last = &sample->blocks[sample->count - 1];
    const uint64_t size = last->header.layout.block_size;
    return headers_are_alike(&last->header, &block->header) && last->header.number == block->header.number &&
           block->offset - last->offset < size + size / PAGE_TO_SPARE;
}

static void search_bytes(const uint8_t *bytes, uint64_t offset, struct sample *sample)
{
    const uint8_t *end = bytes + SEARCH_STEP + sizeof magic - 1;
    for (const uint8_t *at = bytes;
         sample->count < SAMPLE_SIZE && (at = memmem(at, (size_t)(end - at), magic, sizeof magic)); at++) {
        struct first_block *block = &sample->blocks[sample->count];
        block->offset = offset + (uint64_t)(at - bytes);
        if (header_decode(at, HEADER_SIZE_MAX, &block->header) < 0)
            continue;
        if (!is_a_later_slot(sample, block))
            sample->count++;
        else if (sample->second_copies[sample->count - 1] == 0)
            sample->second_copies[sample->count - 1] = block->offset - block[-1].offset;
    }
}

static int take_sample(const struct raw_file *file, struct sample *sample)
{
    uint8_t *bytes = must_have(malloc(SEARCH_STEP + HEADER_SIZE_MAX));
    struct progress progress = progress_begin("Searching");
    uint64_t end = file->swap ? MIN(file->end, file->start + SWAPPED_SEARCH) : file->end;
    int result = 0;
    for (uint64_t at = file->start; result == 0 && at < end && sample->count < SAMPLE_SIZE;
         at += SEARCH_STEP) {
        result = raw_file_read(file, at, bytes, SEARCH_STEP + HEADER_SIZE_MAX);
        if (result == 0)
            search_bytes(bytes, at, sample);
        progress_update(&progress, at - file->start, end - file->start);
    }
    progress_clear(&progress);
    free(bytes);
    return result;
}

bool headers_are_alike(const struct header *left, const struct header *right)
{
    return memcmp(left->identity.uuid, right->identity.uuid, sizeof left->identity.uuid) == 0 &&
           left->layout.block_size == right->layout.block_size &&
           geometry_alike(&left->layout.geometry, &right->layout.geometry);
}

static uint64_t stride_with(const struct layout *layout, uint32_t spare_size)
{
    return layout->block_size + (uint64_t)(layout->block_size / layout->page_size) * spare_size;
}

struct votes {
    unsigned all, from_data; /* A header that is no anchor is sure to be at the start of its block. */
};

/* A vote from each later header that is a whole number of blocks from `start`, and another if its number
 * agrees. */
static struct votes count_votes(const struct sample *sample, const struct first_block *first, uint64_t start,
                                uint64_t stride)
{
    struct votes votes = {0};
    for (const struct first_block *other = first + 1; other < sample->blocks + sample->count; other++) {
        const uint64_t distance = other->offset - start;
        if (!headers_are_alike(&first->header, &other->header) || distance % stride != 0)
            continue;
        const unsigned count = distance / stride == other->header.number - first->header.number ? 2 : 1;
        votes.all += count;
        votes.from_data += other->header.role == ROLE_ANCHOR ? 0 : count;
    }
    return votes;
}

static uint64_t slot_stride_with(const struct layout *layout, uint32_t spare_size)
{
    return (uint64_t)(anchor_slot_size(layout) / layout->page_size) * (layout->page_size + spare_size);
}

/* With few headers, a gap in the numbers can pass for spare bytes. The second copy of an anchor leaves no
 * doubt. */
static bool has_second_copy_with(const struct sample *sample, const struct first_block *first,
                                 uint32_t spare_size)
{
    return sample->second_copies[first - sample->blocks] ==
           slot_stride_with(&first->header.layout, spare_size);
}

/* If a ring block's first anchors are lost, the header that was found is of a later one. The blocks of data
 * then show where it starts. */
static uint64_t find_block_start(const struct sample *sample, const struct first_block *first,
                                 uint32_t spare_size)
{
    const struct layout *layout = &first->header.layout;
    if (first->header.role != ROLE_ANCHOR ||
        (spare_size > 0 && !has_second_copy_with(sample, first, spare_size)))
        return first->offset;
    const uint64_t stride = stride_with(layout, spare_size), slot = slot_stride_with(layout, spare_size);
    const uint64_t most =
        MIN(layout->block_size / anchor_slot_size(layout) - 1, (first->offset - sample->start) / slot);
    for (uint64_t lost = 0; lost <= most; lost++)
        if (count_votes(sample, first, first->offset - lost * slot, stride).from_data > 0)
            return first->offset - lost * slot;
    return first->offset;
}

/* Gives the first header that others line up with, and the spare size that lines up most. */
static struct first_block choose_layout(const struct sample *sample)
{
    for (const struct first_block *first = sample->blocks; first < sample->blocks + sample->count; first++) {
        const struct layout *layout = &first->header.layout;
        uint32_t largest_spare = layout->geometry.type == TEPHRA_NOR ? 0 : layout->page_size / PAGE_TO_SPARE;
        struct first_block chosen = *first;
        unsigned most_votes = 0;
        for (uint32_t spare = 0; spare <= largest_spare; spare++) {
            const uint64_t start = find_block_start(sample, first, spare);
            unsigned votes = count_votes(sample, first, start, stride_with(layout, spare)).all;
            if (votes > 0 && has_second_copy_with(sample, first, spare))
                votes = UINT_MAX;
            if (votes > most_votes) {
                most_votes = votes;
                chosen.spare_size = spare;
                chosen.offset = start;
            }
        }
        if (most_votes > 0)
            return chosen;
    }
    return sample->blocks[0];
}

int sample_find_first(struct raw_file *file, struct first_block *first)
{
    static const uint32_t swaps[] = {0, 2, 4};
    struct sample sample = {.start = file->start};
    for (size_t i = 0; i < sizeof swaps / sizeof *swaps && sample.count == 0; i++) {
        file->swap = swaps[i];
        int result = take_sample(file, &sample);
        if (result < 0)
            return result;
    }
    if (sample.count == 0) {
        file->swap = 0;
        return -EMEDIUMTYPE;
    }
    *first = choose_layout(&sample);
    first->stride = stride_with(&first->header.layout, first->spare_size);
    return 0;
}
