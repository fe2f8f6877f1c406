/* Making a new, empty store on a device. */
#include "fs/store/media/program.h"
#include "fs/store/media/reread.h"
#include "fs/store/media/survey.h"
#include "fs/store/write/ring_write.h"
#include "fs/store/writing.h"

enum { USEFUL_BLOCKS_MIN = 2 };

static int check_size(const struct layout *layout, uint32_t blocks, uint32_t bad, struct tephra_error *error)
{
    uint32_t needed = blocks;
    while (capacity_of(layout, needed, bad) <= (uint64_t)(USEFUL_BLOCKS_MIN - 1) * capacity_per_block(layout))
        needed++;
    if (needed == blocks)
        return 0;
    return fail(error, -ENOSPC,
                "too small: it has %u good blocks of %u KiB, and a volume needs %u (%" PRIu64 " KiB)",
                blocks - bad, layout->block_size / KIB, needed - bad,
                (uint64_t)(needed - bad) * layout->block_size / KIB);
}

static void choose_uuid(uint8_t uuid[16], const struct host *host, const uint8_t *given)
{
    if (given) {
        memcpy(uuid, given, 16);
        return;
    }
    host->calls.random(host->calls.context, uuid, 16);
    uuid[6] = (uint8_t)(0x40 | (uuid[6] & 0x0F)); /* RFC 4122: random. */
    uuid[8] = (uint8_t)(0x80 | (uuid[8] & 0x3F));
}

static void copy_history(struct media *media, const struct media *old)
{
    for (block_number block = 0; block < old->blocks->count; block++) {
        const block_number number = media_number(media, media_physical(old, block));
        if (number >= media->blocks->count)
            continue;
        blocks_note_wear(media->blocks, number, old->blocks->table[block].erases);
        if (blocks_has(old->blocks, block, BLOCK_BAD | BLOCK_FAILING))
            blocks_set(media->blocks, number, BLOCK_BAD);
    }
}

/* The old volume's table knows more than the headers do: the wear of erased blocks, and which are bad on a
 * device without marks. If it will not mount, the headers have to do. */
static void inherit_history(struct media *media)
{
    static const struct tephra_mount_options options = {.read_only = true, .cache_size = 1};
    struct host silent = {.calls = media->host->calls, .quiet = true, .keyless = WITH_ENCRYPTION};
    struct store *old = NULL;
    if (store_load(&silent, media->flash, &options, &old, NULL) == 0 &&
        old->media.layout.block_size == media->layout.block_size)
        copy_history(media, &old->media);
    store_free(old);
}

/* Free blocks keep their bytes, and those may be anyone's secrets. A file is spared the blocks that it never
 * had. */
static int erase_data_blocks(struct media *media)
{
    int status = 0;
    for (block_number block = media->layout.ring_blocks; block < media->blocks->count && status == 0;
         block++) {
        struct header header;
        if (!blocks_has(media->blocks, block, BLOCK_FREE) ||
            (media->flash->image && read_header(media, block, &header) == -ENODATA))
            continue;
        const uint32_t image_blocks = media->identity.image_blocks;
        status = media_erase(media, block);
        media->identity.image_blocks = image_blocks;
        if (status == -EIO)
            host_log(media->host, TEPHRA_WARNING, "block %u cannot be erased, and keeps what it had",
                     media_physical(media, block));
        status = status == -EIO ? 0 : status;
    }
    return status < 0 ? status : media_barrier(media);
}

static int take_device(struct media *media, struct ring *ring, const struct tephra_format_options *options,
                       struct tephra_error *error)
{
    struct survey survey = {0};
    int status = survey_numbering(media, media->stays_image ? UINT32_MAX : media->layout.ring_blocks);
    if (status == 0)
        status = blocks_resize(media->blocks, media_block_count(media));
    if (status == 0)
        status = survey_blocks(media, &survey);
    if (status < 0)
        return status_describe(error, status);
    if (survey.volume_found && !options->force)
        return fail(error, -EEXIST, "it holds a tephrafs volume already; use --force to overwrite it");
    if (survey.unreadable > 0 && !options->force)
        return fail(error, -EEXIST,
                    "%u of its blocks hold something that reads with ECC errors, perhaps a volume: is "
                    "the driver's ECC layout the one that wrote the chip? Use --force to overwrite it",
                    survey.unreadable);
    if (survey.volume_found)
        inherit_history(media);
    status = check_size(&media->layout, media->blocks->count, media->blocks->bad, error);
    if (status < 0)
        return status;

    choose_uuid(media->identity.uuid, media->host, options->uuid);
    if (media_keys(media)) {
        media->identity.features.incompatible |= FEATURE_ENCRYPTION;
        status = keys_make(media_keys(media), &media->identity, ring->envelope, error);
        if (status < 0)
            return status;
    }
    ring->sequence.mount = survey.highest_mount;
    media->identity.birth = media->stays_image ? 0 : survey.highest_mount + 1;
    blocks_reclaim(media->blocks);
    status = ring_erase(ring);
    return status_describe(error, status == 0 && media_keys(media) ? erase_data_blocks(media) : status);
}

int store_format(struct host *host, struct tephra_flash *flash, const struct tephra_format_options *options,
                 uint8_t codec, struct store **result, struct tephra_error *error)
{
    const char *label = options->label ? options->label : "";
    if (strlen(label) > TEPHRA_LABEL_MAX)
        return fail(error, -EINVAL, "the label is longer than %d bytes", TEPHRA_LABEL_MAX);
    if (!options->uuid && !host->calls.random)
        return fail(error, -EINVAL, "a format needs a uuid, or a host with randomness");
    if (flash->read_only)
        return status_describe(error, -EROFS);
    struct layout layout;
    int status = layout_choose(&layout, &flash->geometry, error);
    if (status < 0)
        return status;

    layout_set_encrypted(&layout, host_keys(host) != NULL);
    status = store_create(host, flash, &layout, 0, result);
    struct store *store = *result;
    if (status == 0)
        status = tree_start(&store->tree, NULL);
    if (status == 0)
        status = writing_start(store);
    if (status < 0)
        return status_describe(error, status);
    store->media.stays_image = options->image || flash->image;
    store->writing->journal.building = true;
    store->writing->checkpointer.anchored = false;
    store->found.facts.codec = codec;
    memcpy(store->found.facts.label, label, strlen(label) + 1);
    return take_device(&store->media, &store->ring, options, error);
}
