#include "fs/store/read/anchor_slot.h"

#include "fs/store/media/reread.h"

struct decoding {
    struct found_anchor *found;
    int status;
};

static enum bytes_state judge_slot(const struct checked_read *read)
{
    struct decoding *decoding = read->context;
    struct found_anchor *found = decoding->found;
    decoding->status =
        anchor_decode(read->bytes, read->length, &found->header, &found->anchor, &found->skips);
    if (decoding->status != -EMEDIUMTYPE)
        return BYTES_SOUND;
    return looks_erased(read->bytes, HEADER_SIZE) ? BYTES_ERASED : BYTES_GARBLED;
}

int anchor_slot_read(struct media *media, block_number block, uint32_t slot, struct found_anchor *found)
{
    const struct layout *layout = &media->layout;
    struct decoding decoding = {found, 0};
    const int status = read_checked(media, &(struct checked_read){block, slot * anchor_slot_size(layout),
                                                                  layout->anchor_size, media->scratch,
                                                                  judge_slot, .context = &decoding});
    if (status == -ENODATA || status == -EBADMSG)
        return status == -ENODATA ? SLOT_BLANK : SLOT_GARBLED;
    if (status < 0)
        return status;
    return decoding.status < 0 ? decoding.status : SLOT_VALID;
}
