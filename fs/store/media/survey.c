#include "fs/store/media/survey.h"

#include "fs/base/list.h"
#include "fs/store/media/reread.h"

int survey_numbering(struct media *media, uint32_t blocks)
{
    media_set_numbering(media, NULL, 0);
    const physical_block end = media_block_count(media);
    LIST_OF(physical_block) skips = {0};
    int status = 0;
    for (physical_block block = 0; status >= 0 && block < end && block - skips.count < blocks; block++)
        if ((status = media_is_bad(media, block)) > 0)
            status = list_add(media->host, &skips, &block);
    media_set_numbering(media, skips.items, skips.count);
    return status < 0 ? status : 0;
}

int survey_allows_number(struct media *media, physical_block block, block_number number)
{
    if (number > block)
        return 0;
    uint32_t missing = block - number;
    for (physical_block before = 0; missing > 0 && missing <= block - before; before++) {
        const int bad = media_is_bad(media, before);
        if (bad < 0)
            return bad;
        missing -= bad > 0;
    }
    return missing == 0;
}

int survey_extent(struct media *media, bool identifies, uint32_t *extent)
{
    *extent = 0;
    for (block_number block = 0, bad = 0; block < media_block_count(media); block++) {
        struct header header;
        int status = media_is_bad(media, block);
        bad += status > 0;
        if (status == 0)
            status = read_header(media, block, &header);
        if (status < 0 && !found_no_header(status))
            return status;
        if (status != 0 || header.number > block || block - header.number > bad ||
            !layout_has_same_units(&media->layout, &header.layout))
            continue;
        if (identifies && *extent == 0)
            media_take_identity(media, &header);
        if (media_owner_of(media, header.number, &header) != OWNER_STRANGER)
            *extent = block + 1;
    }
    return 0;
}

/* Returns whether the block has a header. */
static int survey_block(struct media *media, block_number block, struct survey *survey)
{
    int status = media_is_bad(media, block);
    if (status > 0)
        blocks_set(media->blocks, block, BLOCK_BAD);
    if (status != 0)
        return status < 0 ? status : 0;

    struct header header;
    status = read_header(media, block, &header);
    survey->volume_found |= status == -EOPNOTSUPP;
    if (status == -EMEDIUMTYPE) {
        uint8_t byte;
        status = read_through_noise(media, block, 0, &byte, 1);
        survey->unreadable += status == -EBADMSG;
        return status == -EBADMSG ? 0 : status;
    }
    if (status < 0)
        return status == -ENODATA || status == -EOPNOTSUPP ? 0 : status;
    survey->volume_found = true;
    survey->highest_mount = max32(survey->highest_mount, header.sequence.mount);
    blocks_note_wear(media->blocks, block, header.erases);
    return 1;
}

int survey_blocks(struct media *media, struct survey *survey)
{
    struct blocks *blocks = media->blocks;
    uint64_t known = 0, erases = 0;
    *survey = (struct survey){0};
    for (block_number block = 0; block < blocks->count; block++) {
        const int status = survey_block(media, block, survey);
        if (status < 0)
            return status;
        known += (unsigned)status;
        erases += status ? blocks->table[block].erases : 0;
    }
    /* Among many used blocks, one without a header has lost it, and is likely as worn as the rest. */
    if (known > 0 && known >= blocks->count - blocks->count / 8)
        for (block_number block = 0; block < blocks->count; block++)
            if (blocks->table[block].erases == 0)
                blocks->table[block].erases = (uint32_t)(erases / known);
    return 0;
}
