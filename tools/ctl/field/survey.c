#include "tools/ctl/field/survey.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tools/common/geometry.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"

enum {
    SAMPLE_SIZE = 16, /* Enough headers to settle the layout. */
    SEARCH_STEP = 1 << 18,
    PAGE_TO_SPARE = 4, /* No chip has fewer bytes of data for each spare one. */
    ERASED = 0xFF,
};

struct header {
    uint64_t offset;
    struct tephra_identity identity;
};

/* The first headers in the file. Some may be of an older volume, or of an image stored as a file. */
struct sample {
    struct header headers[SAMPLE_SIZE];
    size_t count;
};

static void search_bytes(const uint8_t *bytes, uint64_t offset, struct sample *sample)
{
    for (size_t i = 0; i < SEARCH_STEP && sample->count < SAMPLE_SIZE; i++) {
        struct header *header = &sample->headers[sample->count];
        if (bytes[i] != ERASED && tephra_identify(bytes + i, TEPHRA_IDENTITY_BYTES, &header->identity) == 0) {
            header->offset = offset + i;
            sample->count++;
        }
    }
}

static int take_sample(const struct raw_file *file, struct sample *sample)
{
    uint8_t *bytes = must_have(malloc(SEARCH_STEP + TEPHRA_IDENTITY_BYTES));
    struct progress progress = progress_begin("Searching");
    int result = 0;
    for (uint64_t at = file->start; result == 0 && at < file->end && sample->count < SAMPLE_SIZE;
         at += SEARCH_STEP) {
        result = raw_file_read(file, at, bytes, SEARCH_STEP + TEPHRA_IDENTITY_BYTES);
        if (result == 0)
            search_bytes(bytes, at, sample);
        progress_update(&progress, at - file->start, file->end - file->start);
    }
    progress_clear(&progress);
    free(bytes);
    return result;
}

static bool same_volume(const struct tephra_identity *left, const struct tephra_identity *right)
{
    return memcmp(left->uuid, right->uuid, sizeof left->uuid) == 0 && left->block_size == right->block_size &&
           geometry_alike(&left->geometry, &right->geometry);
}

static uint64_t stride_with(const struct tephra_identity *identity, uint32_t spare_size)
{
    return identity->block_size +
           (uint64_t)(identity->block_size / identity->geometry.page_size) * spare_size;
}

/* A vote from each later header that is a whole number of blocks away, and another if its number agrees. */
static unsigned count_votes(const struct sample *sample, const struct header *first, uint64_t stride)
{
    unsigned votes = 0;
    for (const struct header *other = first + 1; other < sample->headers + sample->count; other++) {
        uint64_t distance = other->offset - first->offset;
        if (same_volume(&first->identity, &other->identity) && distance % stride == 0)
            votes += distance / stride == other->identity.block - first->identity.block ? 2 : 1;
    }
    return votes;
}

/* Returns the first header that others line up with, and the spare size that lines up most. */
static const struct header *choose_layout(const struct sample *sample, uint32_t *spare_size)
{
    *spare_size = 0;
    for (const struct header *first = sample->headers; first < sample->headers + sample->count; first++) {
        const struct tephra_geometry *geometry = &first->identity.geometry;
        uint32_t largest_spare = geometry->type == TEPHRA_NOR ? 0 : geometry->page_size / PAGE_TO_SPARE;
        unsigned most_votes = 0;
        for (uint32_t spare = 0; spare <= largest_spare; spare++) {
            unsigned votes = count_votes(sample, first, stride_with(&first->identity, spare));
            if (votes > most_votes) {
                most_votes = votes;
                *spare_size = spare;
            }
        }
        if (most_votes > 0)
            return first;
    }
    return sample->headers;
}

/* A flasher passes over a bad block, so of two that claim a number the later is the true one. */
static void add_block(struct survey *survey, struct found_block block)
{
    while (survey->block_count > 0 && survey->blocks[survey->block_count - 1].number >= block.number)
        survey->block_count--;
    survey->blocks = array_extend(survey->blocks, survey->block_count, sizeof block);
    survey->blocks[survey->block_count++] = block;
}

/* Bad blocks only make the numbers slip a little. A second copy makes them start again. */
static bool starts_again(const struct survey *survey, const struct tephra_identity *identity)
{
    uint32_t last = survey->blocks[survey->block_count - 1].number;
    return same_volume(&survey->identity, identity) ? identity->block < last / 2
                                                    : identity->block == 0 && last > 0;
}

static int find_blocks(struct survey *survey, const struct raw_file *file, uint64_t first_offset)
{
    add_block(survey, (struct found_block){survey->identity.block, first_offset});
    for (uint64_t offset = first_offset + survey->stride; offset < file->end; offset += survey->stride) {
        uint8_t bytes[TEPHRA_IDENTITY_BYTES];
        struct tephra_identity identity;
        int result = raw_file_read(file, offset, bytes, sizeof bytes);
        if (result < 0)
            return result;
        if (tephra_identify(bytes, sizeof bytes, &identity) < 0)
            continue;
        if (starts_again(survey, &identity)) {
            survey->next_volume = offset;
            break;
        }
        if (same_volume(&survey->identity, &identity))
            add_block(survey, (struct found_block){identity.block, offset});
    }
    return 0;
}

int survey_make(struct survey *survey, const struct raw_file *file)
{
    *survey = (struct survey){0};
    struct sample sample = {0};
    int result = take_sample(file, &sample);
    if (result < 0 || sample.count == 0)
        return result < 0 ? result : -EMEDIUMTYPE;

    const struct header *first = choose_layout(&sample, &survey->spare_size);
    survey->identity = first->identity;
    survey->stride = stride_with(&first->identity, survey->spare_size);
    result = find_blocks(survey, file, first->offset);
    if (result < 0)
        survey_free(survey);
    return result;
}

void survey_free(struct survey *survey)
{
    free(survey->blocks);
    *survey = (struct survey){0};
}

/* How many of the blocks found have this number or a lower one. */
static size_t count_up_to(const struct survey *survey, uint32_t number)
{
    size_t low = 0, high = survey->block_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (survey->blocks[middle].number <= number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool survey_locate(const struct survey *survey, const struct raw_file *file, uint32_t number,
                   uint64_t *offset)
{
    size_t count = count_up_to(survey, number);
    if (count == 0) {
        const struct found_block *first = survey->blocks;
        *offset = first->offset - (first->number - number) * survey->stride;
        return first->number - number <= (first->offset - file->start) / survey->stride;
    }
    const struct found_block *before = &survey->blocks[count - 1];
    uint64_t volume_end = survey->next_volume ? survey->next_volume : file->end;
    uint64_t limit = count < survey->block_count ? survey->blocks[count].offset : volume_end;
    *offset = before->offset + (number - before->number) * survey->stride;
    return number - before->number <= (limit - 1 - before->offset) / survey->stride;
}

bool survey_report_missing(const struct survey *survey, const struct raw_file *file)
{
    const struct found_block *first = survey->blocks, *last = &survey->blocks[survey->block_count - 1];
    uint64_t room_before = (first->offset - file->start) / survey->stride;
    bool lacks_start = first->number > room_before;
    if (lacks_start && first->number - room_before == 1)
        complain("%s: the volume's first block is missing", file->name);
    else if (lacks_start)
        complain("%s: the volume's first %" PRIu64 " blocks are missing", file->name,
                 first->number - room_before);

    uint64_t stored = file->end - last->offset;
    uint64_t raw_page_size = survey->identity.geometry.page_size + survey->spare_size;
    /* Where a block is several small sectors, a whole image may end after any of them. */
    uint64_t unit_stride =
        survey->stride / (survey->identity.block_size / survey->identity.geometry.block_size);
    bool lacks_end = stored < survey->stride && stored % unit_stride != 0;
    if (lacks_end)
        complain("%s: cut short at offset %" PRIu64 "%s: the last %" PRIu64 " bytes of block %" PRIu32
                 " are missing, and any blocks after it",
                 file->name, file->end, stored % raw_page_size ? ", in the middle of a page" : "",
                 survey->stride - stored, last->number);
    return lacks_start || lacks_end;
}
