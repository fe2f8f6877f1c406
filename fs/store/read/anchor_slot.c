#include "fs/store/read/anchor_slot.h"

#include "fs/store/media/reread.h"

static int decode(const struct checked_read *read)
{
    struct found_anchor *found = read->context;
    return anchor_decode(read->bytes, read->length, &found->header, &found->anchor, &found->skips);
}

static enum bytes_state judge_slot(const struct checked_read *read)
{
    if (decode(read) != -EMEDIUMTYPE)
        return BYTES_SOUND;
    return looks_erased(read->bytes, HEADER_SIZE) ? BYTES_ERASED : BYTES_GARBLED;
}

int anchor_slot_read(struct media *media, block_number block, uint32_t slot, struct found_anchor *found)
{
    const uint32_t offset = slot * anchor_slot_size(&media->layout), length = media->layout.anchor_size;
    const struct checked_read read = {block, offset, length, media->scratch, judge_slot, .context = found};
    int status = read_checked(media, &read);
    if (status == -ENODATA || status == -EBADMSG)
        return status == -ENODATA ? SLOT_BLANK : SLOT_GARBLED;
    if (status == 0)
        status = decode(&read);
    return status < 0 ? status : SLOT_VALID;
}
