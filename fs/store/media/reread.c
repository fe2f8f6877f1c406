#include "fs/store/media/reread.h"

enum {
    TRIES_PER_PAGE = 4,
    BALLOT_BYTES = 64,
    VOTES_IF_AGREED = 3,
    VOTES = 9,
    REFERENCES_NEEDED = 2, /* One alone may have been damaged along with the bytes in question. */
    REFERENCE_READS = 16,
    REFERENCE_BYTES_MIN = 16, /* Fewer are too often right by luck. */
};

/* When to stop: after so many reads in all, or so many in a row that agree. */
struct retry_limit {
    unsigned reads, agreeing;
};
static const struct retry_limit few_tries = {3, 2}, many_tries = {48, 16};

static int vote(struct media *media, block_number block, uint32_t offset, uint8_t *bytes, uint32_t length)
{
    uint8_t ballots[VOTES][BALLOT_BYTES];
    bool agreed = true;
    for (unsigned cast = 0; cast < (agreed ? VOTES_IF_AGREED : VOTES); cast++) {
        const int status = media_read_direct(media, block, offset, ballots[cast], length);
        if (status < 0 && status != -EBADMSG)
            return status;
        agreed &= memcmp(ballots[0], ballots[cast], length) == 0;
    }
    memcpy(bytes, ballots[0], length);
    for (uint32_t bit = 0; !agreed && bit < length * CHAR_BIT; bit++) {
        const uint8_t mask = (uint8_t)(1U << bit % CHAR_BIT);
        unsigned against = 0;
        for (unsigned cast = 1; cast < VOTES; cast++)
            against += ((ballots[cast][bit / CHAR_BIT] ^ ballots[0][bit / CHAR_BIT]) & mask) != 0;
        if (against > VOTES / 2)
            bytes[bit / CHAR_BIT] ^= mask;
    }
    return 0;
}

static int retry_page(struct media *media, block_number block, uint32_t offset, uint8_t *bytes,
                      uint32_t length)
{
    int status = -EBADMSG;
    for (unsigned tries = 0; tries < TRIES_PER_PAGE && status == -EBADMSG; tries++)
        status = media_read_direct(media, block, offset, bytes, length);
    return status;
}

int read_through_noise(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length)
{
    uint8_t *const bytes = data;
    const bool has_ecc = media->layout.geometry.type != TEPHRA_NOR;
    const uint32_t unit = has_ecc ? media->layout.page_size : BALLOT_BYTES;
    int result = 0;
    for (uint32_t done = 0, step; done < length; done += step) {
        step = min32(length - done, unit - (offset + done) % unit);
        const int status = (has_ecc ? retry_page : vote)(media, block, offset + done, bytes + done, step);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (status < 0)
            result = status;
    }
    return result;
}

void read_note_reference(struct media *media, block_number block, uint32_t offset, const uint8_t *bytes,
                         uint32_t length)
{
    for (unsigned i = 0; i < REFERENCES_MAX; i++)
        if (media->references[i].length > 0 && media->references[i].block == block)
            return;
    length = min32(length, REFERENCE_BYTES);
    if (length < REFERENCE_BYTES_MIN)
        return;
    unsigned vacant = 0;
    while (vacant < REFERENCES_MAX - 1 && media->references[vacant].length > 0)
        vacant++;
    memmove(media->references + 1, media->references, vacant * sizeof *media->references);
    media->references[0] = (struct reference){block, offset, length, checksum(0, bytes, length)};
}

typedef int read_fn(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

static int reads_right(struct media *media, const struct reference *reference, read_fn *read)
{
    uint8_t bytes[REFERENCE_BYTES];
    const int status = read(media, reference->block, reference->offset, bytes, reference->length);
    if (status < 0)
        return status == -EBADMSG ? 0 : status;
    return checksum(0, bytes, reference->length) == reference->crc;
}

/* Returns whether a reference reads right. `steady` says that the bytes in question failed the same way each
 * time. If they did not, noise would explain them, so the reference must pass a harder test. */
static int try_reference(struct media *media, const struct reference *reference, bool steady)
{
    if (steady)
        return reads_right(media, reference, read_through_noise);
    const bool votes = media->layout.geometry.type == TEPHRA_NOR;
    int right = 1;
    for (unsigned reads = 0; right > 0 && reads < REFERENCE_READS; reads++)
        right = reads_right(media, reference, votes ? read_through_noise : media_read_direct);
    if (right <= 0 || !votes)
        return right;
    /* A plain read must work too, or votes might get these few bytes right and yet never a whole frame. */
    right = 0;
    for (unsigned reads = 0; right == 0 && reads < REFERENCE_READS; reads++)
        right = reads_right(media, reference, media_read_direct);
    return right;
}

/* Whether one fault could spoil both the reference and the read: they share a NAND page or a NOR sector. */
static bool is_near(const struct media *media, const struct reference *reference,
                    const struct checked_read *read)
{
    const uint32_t unit = media->layout.geometry.type == TEPHRA_NOR ? SECTOR_BYTES : media->layout.page_size;
    return reference->block == read->block &&
           (reference->offset + reference->length - 1) / unit >= read->offset / unit &&
           reference->offset / unit <= (read->offset + read->length) / unit;
}

static int blame_bytes_or_device(struct media *media, const struct checked_read *read, bool steady)
{
    unsigned failed = 0;
    bool elsewhere = false;
    for (unsigned i = 0; i < REFERENCES_MAX; i++) {
        if (media->references[i].length == 0 || is_near(media, &media->references[i], read))
            continue;
        const int works = try_reference(media, &media->references[i], steady);
        if (works > 0)
            media->under_suspicion = false;
        if (works != 0)
            return works < 0 ? works : -EBADMSG;
        failed++;
        elsewhere |= media->references[i].block != read->block;
    }
    /* In heavy noise no retry succeeds, so `noisy` may stay unset. The suspicion is remembered because the
     * noise can outlast the references, which are dropped as their blocks are erased. */
    const bool suspect = failed >= REFERENCES_NEEDED || (elsewhere && media->noisy) ||
                         (!steady && (elsewhere || media->under_suspicion));
    media->under_suspicion |= suspect;
    return suspect ? -EAGAIN : -EBADMSG;
}

static enum bytes_state judge(const struct checked_read *read, bool corrected)
{
    const enum bytes_state verdict = read->judge(read);
    return corrected || (verdict == BYTES_SOUND && !read->needs_ecc) ? verdict : BYTES_GARBLED;
}

int read_checked(struct media *media, const struct checked_read *read)
{
    const bool insistent = read->must_exist || media->thorough;
    const struct retry_limit *limit = insistent || media->noisy ? &many_tries : &few_tries;
    int status = media_read(media, read->block, read->offset, read->bytes, read->length);
    bool beyond_ecc = false;
    uint32_t last = 0;
    for (unsigned reads = 1, agreeing = 0; status == 0 || status == -EBADMSG; reads++) {
        const enum bytes_state verdict = judge(read, status == 0);
        beyond_ecc |= status < 0;
        if (verdict == BYTES_SOUND) {
            media->noisy |= reads > 1;
            if (beyond_ecc)
                media_note_weak(media, read->block);
            if (WITH_CHECK && media->overlay && (beyond_ecc || reads > 1) && !read->provisional)
                overlay_keep(media->overlay, media_address(media, read->block, read->offset), read->bytes,
                             read->length);
            return 0;
        }
        if (verdict == BYTES_ERASED && !insistent)
            return -ENODATA;
        const uint32_t crc = checksum(0, read->bytes, read->length);
        agreeing = crc == last ? agreeing + 1 : 1;
        last = crc;
        media_forget(media, read->block, read->offset, read->length);
        if (agreeing == limit->agreeing || reads == limit->reads)
            return verdict == BYTES_ERASED ? -ENODATA
                                           : blame_bytes_or_device(media, read, agreeing == limit->agreeing);
        /* A vote cannot fix a cell that is more often wrong than right, but a plain read may get lucky, so
         * NOR mixes both. The last read allowed is a vote, since the caller gets its bytes. */
        const bool for_luck =
            media->layout.geometry.type == TEPHRA_NOR && reads % 3 != 1 && reads + 1 < limit->reads;
        const bool plainly = verdict == BYTES_ERASED || for_luck;
        status = (plainly ? media_read_direct : read_through_noise)(media, read->block, read->offset,
                                                                    read->bytes, read->length);
    }
    return status;
}

static enum bytes_state judge_record(const struct checked_read *read)
{
    return checksum(0, read->bytes, read->length) == *(const uint32_t *)read->context ? BYTES_SOUND
                                                                                      : BYTES_GARBLED;
}

int read_record(struct media *media, const struct pointer *pointer, void *data)
{
    uint32_t crc = pointer->crc;
    int status = -EBADMSG;
    if (media_contains(media, pointer))
        status =
            read_checked(media, &(struct checked_read){pointer->block, pointer->offset, pointer->length, data,
                                                       judge_record, .context = &crc, .must_exist = true});
    else
        memset(data, 0, pointer->length);
    if (status == 0)
        read_note_reference(media, pointer->block, pointer->offset, data, pointer->length);
    if (status != -EBADMSG)
        return status;
    media->damaged = true;
    host_log(media->host, TEPHRA_ERROR,
             "damaged record of %u bytes in block %u at offset %u; run fsck.tephrafs", pointer->length,
             media_physical(media, pointer->block), pointer->offset);
    return -EUCLEAN;
}

int read_note_forgery(struct media *media, const struct pointer *pointer, int status)
{
    if (status != -EUCLEAN)
        return status;
    media->damaged = true;
    host_log(
        media->host, TEPHRA_ERROR,
        "the %u bytes in block %u at offset %u fail authentication: they have been changed without the key",
        pointer->length, media_physical(media, pointer->block), pointer->offset);
    return status;
}

static enum bytes_state judge_header(const struct checked_read *read)
{
    if (looks_erased(read->bytes, HEADER_SIZE))
        return BYTES_ERASED;
    return header_decode(read->bytes, read->length, read->context) == -EMEDIUMTYPE ? BYTES_GARBLED
                                                                                   : BYTES_SOUND;
}

int read_header(struct media *media, block_number block, struct header *header)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    struct checked_read read = {block, 0, HEADER_SIZE, bytes, judge_header, .context = header};
    int status = read_checked(media, &read);
    if (status == -EBADMSG && header_stated_length(bytes) > read.length) { /* It has tagged fields. */
        read.length = sizeof bytes;
        status = read_checked(media, &read);
    }
    if (status < 0)
        return status == -EBADMSG ? -EMEDIUMTYPE : status;
    return header_decode(bytes, read.length, header);
}
