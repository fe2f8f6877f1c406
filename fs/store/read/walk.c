#include "fs/store/read/walk.h"

enum { SEARCH_BYTES = 256, PROBE_BYTES = 16, PAGES_PROBED = 2, LENGTHS_TRIED = 4 };

struct held_frame *held_frame_create(const struct host *host, uint32_t origin, uint32_t length)
{
    struct held_frame *held = host_allocate(host, sizeof *held + length);
    if (held)
        *held = (struct held_frame){.origin = origin, .length = length};
    return held;
}

void held_frames_append(struct held_frame **list, struct held_frame *frames)
{
    while (*list)
        list = &(*list)->next;
    *list = frames;
}

void held_frame_drop(const struct host *host, struct held_frame **list)
{
    struct held_frame *first = *list;
    *list = first->next;
    host_release(host, first);
}

void held_frames_release(const struct host *host, struct held_frame *list)
{
    while (list)
        held_frame_drop(host, &list);
}

int walk_start(struct walk *walk, struct media *media, block_number block)
{
    *walk = (struct walk){.media = media};
    const int status = read_header(media, block, &walk->header);
    if (status < 0 && status != -EOPNOTSUPP)
        return status;
    walk->foreign = status < 0 || media_owner_of(media, block, &walk->header) == OWNER_STRANGER;
    if (walk->foreign)
        return -ENODATA;
    walk->offset = walk->header.length;
    return 0;
}

struct frame_search {
    const struct walk *walk;
    struct frame *frame;
};

static enum bytes_state judge_prefix(const struct checked_read *read)
{
    const struct walk *walk = ((const struct frame_search *)read->context)->walk;
    if (frame_head_length(&walk->header, read->offset, read->bytes) > 0)
        return BYTES_SOUND;
    return looks_erased(read->bytes, read->length) ? BYTES_ERASED : BYTES_GARBLED;
}

/* The length came from an earlier read of the prefix, so the head as now read must state the same. */
static enum bytes_state judge_head(const struct checked_read *read)
{
    const struct frame_search *search = read->context;
    const struct header *header = &search->walk->header;
    return frame_head_length(header, read->offset, read->bytes) == read->length &&
                   frame_decode(search->frame, header, read->offset, read->bytes)
               ? BYTES_SOUND
               : BYTES_GARBLED;
}

static int read_head(const struct walk *walk, const uint8_t *prefix, uint32_t length,
                     struct held_frame **found)
{
    struct held_frame *held = held_frame_create(walk->media->host, walk->offset, length);
    if (!held)
        return -ENOMEM;
    const struct checked_read read = {
        walk->header.number, walk->offset, length,
        held->bytes,         judge_head,   .context = &(struct frame_search){walk, &held->frame}};
    /* As long as all goes well, the prefix is not read twice. */
    memcpy(held->bytes, prefix, FRAME_PREFIX_SIZE);
    int status = media_read(walk->media, read.block, read.offset + FRAME_PREFIX_SIZE,
                            held->bytes + FRAME_PREFIX_SIZE, length - FRAME_PREFIX_SIZE);
    if (status == -EBADMSG || (status == 0 && judge_head(&read) != BYTES_SOUND))
        status = read_checked(walk->media, &read);
    if (status < 0)
        host_release(walk->media->host, held);
    else
        *found = held;
    return status;
}

/* -ENODATA: it looks erased. -EBADMSG: something else is there. */
static int read_frame(const struct walk *walk, struct held_frame **found)
{
    uint8_t prefix[FRAME_PREFIX_SIZE];
    const struct checked_read read = {walk->header.number, walk->offset,
                                      sizeof prefix,       prefix,
                                      judge_prefix,        .context = &(struct frame_search){walk, NULL},
                                      .provisional = true};
    /* No CRC covers the length until the head is read. So if the head fails, see if the length changes. */
    for (uint32_t tries = 0, tried = 0; tries < LENGTHS_TRIED; tries++) {
        int status = read_checked(walk->media, &read);
        if (status < 0)
            return tries > 0 && status == -ENODATA ? -EBADMSG : status;
        const uint32_t length = frame_head_length(&walk->header, walk->offset, prefix);
        if (length == tried)
            break;
        status = read_head(walk, prefix, tried = length, found);
        if (status != -EBADMSG)
            return status;
    }
    return -EBADMSG;
}

/* Drops a frame that fails its MAC, and then gives -EBADMSG. */
static int authenticate(struct walk *walk, struct held_frame **found)
{
    const int status = frame_check(media_keys(walk->media), &(*found)->frame, &walk->header, (*found)->bytes);
    if (status < 0) {
        host_release(walk->media->host, *found);
        *found = NULL;
    }
    walk->forged |= status == -EUCLEAN;
    return status == -EUCLEAN ? -EBADMSG : status;
}

/* Moves on to the next page that starts as a frame does. */
static int skip_to_candidate(struct walk *walk)
{
    const uint32_t page = walk->media->layout.page_size, size = walk->media->layout.block_size;
    uint8_t bytes[SEARCH_BYTES];
    walk->garbled = true;
    walk->offset = round_up(walk->offset + 1, page);
    while (walk->offset < size) {
        const uint32_t length = min32(sizeof bytes, size - walk->offset);
        const int status = media_read(walk->media, walk->header.number, walk->offset, bytes, length);
        if (status < 0 && status != -EBADMSG)
            return status;
        for (uint32_t at = 0; at < length; at += page, walk->offset += page)
            if (frame_type_is_known(bytes[at]))
                return 0;
    }
    return 0;
}

int walk_next(struct walk *walk, struct held_frame **found)
{
    const uint32_t size = walk->media->layout.block_size;
    *found = NULL;
    while (walk->offset < size - FRAME_PREFIX_SIZE) {
        int status = read_frame(walk, found);
        if (status == 0 && media_keys(walk->media))
            status = authenticate(walk, found);
        if (status == 0) {
            walk->offset = (*found)->frame.end;
            return 0;
        }
        if (status == -ENODATA) {
            walk->erased_at = walk->offset;
            break;
        }
        if (status == -EBADMSG)
            status = skip_to_candidate(walk);
        if (status < 0)
            return status;
    }
    walk->offset = size;
    return 0;
}

/* The next offset at which a run of wrongly erased bytes is likely to end. On NAND that is the next page. On
 * NOR the steps double, staying aligned, until they are an erase unit long. */
static uint32_t next_probe(const struct walk *walk, uint32_t offset)
{
    const struct layout *layout = &walk->media->layout;
    if (layout->geometry.type != TEPHRA_NOR) {
        const uint32_t next = round_up(offset + 1, layout->page_size);
        const bool far = next > walk->erased_at + PAGES_PROBED * layout->page_size;
        return far && !walk->media->thorough ? layout->block_size : next;
    }
    const uint32_t unit = min32(layout->geometry.block_size, SECTOR_BYTES);
    if (walk->media->thorough || offset == walk->erased_at)
        return round_up(offset + 1, SEARCH_BYTES);
    return offset + min32(offset & -offset, unit);
}

int walk_look_past_end(struct walk *walk)
{
    const uint32_t size = walk->media->layout.block_size, gap = walk->erased_at;
    for (uint32_t at = gap; gap > 0 && (at = next_probe(walk, at)) < size - FRAME_PREFIX_SIZE;) {
        uint8_t bytes[PROBE_BYTES];
        const int status = media_read(walk->media, walk->header.number, at, bytes, sizeof bytes);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (looks_erased(bytes, sizeof bytes))
            continue;
        /* The bytes before the probe may hold a frame too. */
        walk->offset = gap;
        walk->erased_at = 0;
        const int skipped = skip_to_candidate(walk);
        return skipped < 0 ? skipped : 1;
    }
    walk->erased_at = 0;
    return 0;
}
