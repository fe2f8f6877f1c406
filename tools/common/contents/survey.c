#include "tools/common/contents/survey.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tools/common/contents/sample.h"
#include "tools/common/memory.h"

int survey_read(const struct survey *survey, uint64_t block_start, uint32_t offset, void *data,
                uint32_t length)
{
    const struct layout *layout = &survey->header.layout;
    uint32_t unbroken = survey->spare_size ? layout->page_size : layout->block_size;
    int result = 0;
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        uint32_t at = offset + done;
        piece = MIN(length - done, unbroken - at % unbroken);
        uint64_t position = block_start + at + (uint64_t)(at / unbroken) * survey->spare_size;
        result = raw_file_read(&survey->file, position, (uint8_t *)data + done, piece);
    }
    return result;
}

static int read_for_anchors(const void *survey, uint64_t block, uint32_t offset, void *data, uint32_t length)
{
    return survey_read(survey, block, offset, data, length);
}

static int read_header_at(const struct survey *survey, uint64_t block_start, uint32_t offset,
                          struct header *header)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    int result = survey_read(survey, block_start, offset, bytes, sizeof bytes);
    return result < 0 ? result : header_decode(bytes, sizeof bytes, header) == 0;
}

/* Returns whether a block has a header. An anchor is written twice, so its second copy will do. */
static int read_header(const struct survey *survey, uint64_t block_start, struct header *header)
{
    const int first = read_header_at(survey, block_start, 0, header);
    if (first != 0)
        return first;
    const int second = read_header_at(survey, block_start, anchor_slot_size(&survey->header.layout), header);
    return second <= 0 ? second : header->role == ROLE_ANCHOR && headers_are_alike(&survey->header, header);
}

/* A flasher passes over a bad block, so of two that claim a number the later is the true one. */
static void add_block(struct survey *survey, struct found_block block)
{
    while (survey->block_count > 0 && survey->blocks[survey->block_count - 1].number >= block.number)
        survey->block_count--;
    survey->blocks = array_extend(survey->blocks, survey->block_count, sizeof block);
    survey->blocks[survey->block_count++] = block;
}

static int64_t place_of(const struct survey *survey, block_number number)
{
    return (int64_t)(skips_physical(&survey->newest.skips, number) * survey->stride);
}

/* Lists the ring's blocks or, if none of them shows anchors, the blocks that stand in for them. */
static int list_ring(struct survey *survey, uint64_t first_offset)
{
    bool is_past_ring = false;
    for (uint64_t offset = first_offset; offset < survey->file.end; offset += survey->stride) {
        struct header header;
        int found = read_header(survey, offset, &header);
        if (found < 0)
            return found;
        if (!found || !headers_are_alike(&survey->header, &header))
            continue;
        const bool is_in_ring = header.number < survey->header.layout.ring_blocks;
        if (is_past_ring ? is_in_ring : !is_in_ring && survey->block_count > 0)
            break;
        is_past_ring = !is_in_ring;
        if (header.role == ROLE_ANCHOR)
            add_block(survey, (struct found_block){header.number, offset});
    }
    return 0;
}

/* The newest anchor tells which blocks are the volume's, and where its device had bad ones. */
static int find_newest_anchor(struct survey *survey, uint64_t first_offset)
{
    struct found_block witness = {survey->header.number, first_offset};
    int result = list_ring(survey, first_offset);
    for (size_t i = 0; i < survey->block_count && result == 0; i++) {
        struct anchors anchors;
        result = anchors_read(&anchors, &survey->header.layout,
                              (struct block_reader){read_for_anchors, survey, survey->blocks[i].offset});
        if (anchors_are_newer(&anchors, &survey->newest)) {
            anchors_free(&survey->newest);
            survey->newest = anchors;
            witness = survey->blocks[i];
        } else {
            anchors_free(&anchors);
        }
    }
    survey->block_count = 0;
    survey->origin = (int64_t)witness.offset - place_of(survey, witness.number);
    return result;
}

bool survey_is_unopened(const struct survey *survey)
{
    return survey->newest.any ? survey->newest.anchor.unopened : survey->header.identity.birth == 0;
}

/* Free blocks keep an earlier volume's headers, even with the same UUID. */
static bool is_own(const struct survey *survey, const struct header *header)
{
    const struct anchors *newest = &survey->newest;
    if (!headers_are_alike(&survey->header, header))
        return false;
    if (!newest->any || (header->role == ROLE_ANCHOR && header->number < header->layout.ring_blocks))
        return true;
    if (header->identity.birth != 0)
        return header->identity.birth == newest->header.identity.birth;
    return header->number < newest->header.identity.image_blocks ||
           (newest->anchor.unopened && !newest->anchor.closed);
}

/* Whether it is a ring's block, and comes after other blocks. */
static bool is_a_second_ring(const struct survey *survey, const struct header *header)
{
    return header->role == ROLE_ANCHOR && header->number < header->layout.ring_blocks &&
           survey->block_count > 0 &&
           survey->blocks[survey->block_count - 1].number >= survey->header.layout.ring_blocks;
}

/* A volume that has been used owns all of its device. Another ring within that is left from an earlier life,
 * unless it is a second copy of its own. */
static bool is_left_over(const struct survey *survey, const struct header *header, uint64_t offset)
{
    const struct layout *layout = &survey->header.layout;
    const int64_t extent = (int64_t)(layout_blocks_on(layout, &layout->geometry) * survey->stride);
    return !survey_is_unopened(survey) && (int64_t)offset - survey->origin < extent &&
           (!headers_are_alike(&survey->header, header) ||
            header->identity.birth !=
                (survey->newest.any ? &survey->newest.header : &survey->header)->identity.birth);
}

block_number survey_number(const struct survey *survey, physical_block place)
{
    const struct skips *skips = &survey->newest.skips;
    uint32_t before = 0;
    for (; before < skips->count && skips->blocks[before] <= place; before++)
        if (skips->blocks[before] == place)
            return BLOCK_NONE;
    return place - before;
}

/* A stray copy of a block does no harm, as long as the block is also in its place. */
static int is_misplaced(const struct survey *survey, struct found_block block)
{
    int64_t place = (int64_t)block.offset - survey->origin;
    int64_t proper = survey->origin + place_of(survey, block.number);
    if (proper == (int64_t)block.offset ||
        (place >= 0 &&
         survey_number(survey, (physical_block)((uint64_t)place / survey->stride)) == BLOCK_NONE))
        return 0;
    struct header header;
    int found = proper < (int64_t)survey->file.start ? 0 : read_header(survey, (uint64_t)proper, &header);
    return found < 0 ? found : !found || !is_own(survey, &header) || header.number != block.number;
}

/* Where a block is several sectors, an image may end after any of them, and another start there. */
static int look_between_blocks(struct survey *survey)
{
    const struct layout *layout = &survey->header.layout;
    const uint64_t start = survey->blocks[survey->block_count - 1].offset, unit = layout->geometry.block_size;
    const uint64_t extent = (uint64_t)layout->geometry.block_count * unit;
    const uint64_t reach = unit < layout->block_size ? MIN(extent, survey->file.end - start) : 0;
    for (uint64_t at = unit; at < reach && !survey->next_volume; at += unit) {
        struct header header;
        const int found = at % layout->block_size ? read_header_at(survey, start + at, 0, &header) : 0;
        if (found < 0)
            return found;
        if (found && is_a_second_ring(survey, &header) &&
            (headers_are_alike(&survey->header, &header) || !is_left_over(survey, &header, start + at)))
            survey->next_volume = start + at - MIN((uint64_t)header.number * layout->block_size, at - unit);
    }
    return 0;
}

static int find_blocks(struct survey *survey, uint64_t first_offset)
{
    survey->in_order = true;
    for (uint64_t offset = first_offset; offset < survey->file.end; offset += survey->stride) {
        struct header header;
        int result = read_header(survey, offset, &header);
        if (result > 0 && is_a_second_ring(survey, &header)) {
            if (is_left_over(survey, &header, offset))
                continue;
            const uint64_t after_last = survey->blocks[survey->block_count - 1].offset + survey->stride;
            survey->next_volume = offset - MIN(header.number * survey->stride, offset - after_last);
            break;
        }
        if (result > 0 && is_own(survey, &header)) {
            const struct found_block block = {header.number, offset};
            add_block(survey, block);
            result = is_misplaced(survey, block);
            survey->in_order &= result == 0;
        }
        if (result < 0)
            return result;
    }
    return survey->block_count > 0 ? look_between_blocks(survey) : -EMEDIUMTYPE;
}

/* An image lists no bad blocks. If blank blocks come before it in a file of just its device's size, they are
 * bad ones of that device. */
static int include_leading_gaps(struct survey *survey)
{
    const struct raw_file *file = &survey->file;
    const struct layout *layout = &survey->header.layout;
    if (!survey_is_unopened(survey) || survey->origin <= (int64_t)file->start || survey->spare_size ||
        file->end - file->start != layout_blocks_on(layout, &layout->geometry) * survey->stride)
        return 0;
    int blank = raw_file_is_blank(file, file->start, (uint64_t)survey->origin - file->start);
    if (blank > 0) {
        survey->origin = (int64_t)file->start;
        survey->in_order = false;
    }
    return blank < 0 ? blank : 0;
}

int survey_make(struct survey *survey, const struct raw_file *file)
{
    *survey = (struct survey){.file = *file};
    struct first_block first;
    int result = sample_find_first(&survey->file, &first);
    if (result < 0)
        return result;
    survey->header = first.header;
    survey->spare_size = first.spare_size;
    survey->stride = first.stride;
    result = find_newest_anchor(survey, first.offset);
    if (result == 0)
        result = find_blocks(survey, first.offset);
    if (result == 0)
        result = include_leading_gaps(survey);
    if (result < 0)
        survey_free(survey);
    return result;
}

void survey_free(struct survey *survey)
{
    anchors_free(&survey->newest);
    free(survey->blocks);
    *survey = (struct survey){.file = survey->file};
}

/* How many of the blocks found have this number or a lower one. */
static size_t count_up_to(const struct survey *survey, block_number number)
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

bool survey_locate(const struct survey *survey, block_number number, uint64_t *offset)
{
    const struct raw_file *file = &survey->file;
    uint64_t volume_end = survey->next_volume ? survey->next_volume : file->end;
    if (survey->in_order) {
        int64_t position = survey->origin + place_of(survey, number);
        *offset = (uint64_t)position;
        return position >= (int64_t)file->start && *offset < volume_end;
    }
    size_t count = count_up_to(survey, number);
    if (count == 0) {
        const struct found_block *first = survey->blocks;
        *offset = first->offset - (first->number - number) * survey->stride;
        return first->number - number <= (first->offset - file->start) / survey->stride;
    }
    const struct found_block *before = &survey->blocks[count - 1];
    uint64_t limit = count < survey->block_count ? survey->blocks[count].offset : volume_end;
    *offset = before->offset + (number - before->number) * survey->stride;
    return number - before->number <= (limit - 1 - before->offset) / survey->stride;
}
