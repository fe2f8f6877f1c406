#include "fs/store/setup.h"

#include "fs/store/opening.h"
#include "fs/store/overtaken.h"
#include "fs/store/recognise.h"
#include "fs/store/replay.h"
#include "fs/store/ring_search.h"
#include "fs/store/survey.h"

/* A volume may claim more blocks than its device has: an image, or a dump that is cut off. */
enum { CLAIMED_BLOCKS_MAX = 1 << 20, USEFUL_BLOCKS_MIN = 2 };

struct cache_shares cache_shares_of(const struct layout *layout, size_t size)
{
    if (size == 0)
        size = (size_t)clamp64((uint64_t)layout->geometry.block_count * layout->geometry.block_size / 16,
                               128 * KIB, 42 * MIB);
    const size_t pages =
        layout->geometry.type == TEPHRA_NOR ? 0 : (size_t)min64(size / 4, 512 * (uint64_t)layout->page_size);
    return (struct cache_shares){pages, size - pages};
}

int store_init(struct store *store, struct tephra_flash *flash, const struct layout *layout,
               size_t cache_size)
{

    const int status =
        journal_init(&store->journal, &store->host, flash, layout, cache_shares_of(layout, cache_size).pages);
    cleaner_init(&store->cleaner, &store->journal);
    return status < 0 ? status : transaction_init(&store->transaction, &store->host, layout);
}

void store_destroy(struct store *store)
{
    transaction_destroy(&store->transaction, &store->host);
    cleaner_destroy(&store->cleaner);
    journal_destroy(&store->journal);
}

static int check_size(const struct layout *layout, uint32_t blocks, uint32_t bad, struct tephra_error *error)
{
    uint32_t needed = blocks;
    while (space_capacity(layout, needed, bad) <= (uint64_t)(USEFUL_BLOCKS_MIN - 1) * space_per_block(layout))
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

static void copy_history(struct journal *journal, const struct journal *old)
{
    for (block_number block = 0; block < old->blocks.count; block++) {
        const block_number number = media_number(&journal->media, media_physical(&old->media, block));
        if (number >= journal->blocks.count)
            continue;
        struct block *entry = &journal->blocks.table[number];
        entry->erases = max32(entry->erases, old->blocks.table[block].erases);
        if (blocks_has(&old->blocks, block, BLOCK_BAD | BLOCK_FAILING))
            blocks_set(&journal->blocks, number, BLOCK_BAD);
    }
}

/* The old volume's table knows more than the headers do: the wear of erased blocks, and which are bad on a
 * device without marks. If it will not mount, the headers have to do. */
static void inherit_history(struct journal *journal)
{
    static const struct tephra_mount_options options = {.read_only = true, .cache_size = 1};
    struct store *old = host_allocate_zeroed(journal->host, 1, sizeof *old);
    if (!old)
        return;
    old->host = (struct host){.calls = journal->host->calls, .quiet = true};
    if (store_mount(old, journal->media.flash, &options, NULL) == 0 &&
        old->journal.media.layout.block_size == journal->media.layout.block_size)
        copy_history(journal, &old->journal);
    store_destroy(old);
    host_release(journal->host, old);
}

static int take_device(struct journal *journal, const struct tephra_format_options *options,
                       struct tephra_error *error)
{
    struct media *media = &journal->media;
    struct survey survey = {0};
    int status = survey_numbering(media, journal->image ? UINT32_MAX : media->layout.ring_blocks);
    if (status == 0)
        status = blocks_resize(&journal->blocks, media_block_count(media));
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
        inherit_history(journal);
    status = check_size(&media->layout, journal->blocks.count, journal->blocks.bad, error);
    if (status < 0)
        return status;

    choose_uuid(media->identity.uuid, journal->host, options->uuid);
    journal->ring.sequence.mount = survey.highest_mount;
    media->identity.birth = journal->image ? 0 : survey.highest_mount + 1;
    blocks_reclaim(&journal->blocks);
    return status_describe(error, ring_erase(&journal->ring));
}

int store_format(struct store *store, struct tephra_flash *flash, const struct tephra_format_options *options,
                 struct tephra_error *error)
{
    const char *label = options->label ? options->label : "";
    if (strlen(label) > TEPHRA_LABEL_MAX)
        return fail(error, -EINVAL, "the label is longer than %d bytes", TEPHRA_LABEL_MAX);
    if (!options->uuid && !store->host.calls.random)
        return fail(error, -EINVAL, "a format needs a uuid, or a host with randomness");
    if (flash->read_only)
        return status_describe(error, -EROFS);
    struct layout layout;
    int status = layout_choose(&layout, &flash->geometry, error);
    if (status < 0)
        return status;

    struct journal *journal = &store->journal;
    status = store_init(store, flash, &layout, 0);
    if (status == 0)
        status = tree_start(&journal->tree, &journal->media, NULL, cache_shares_of(&layout, 0).nodes);
    journal->image = options->image || flash->image;
    journal->building = true;
    memcpy(journal->facts.label, label, strlen(label) + 1);
    return status < 0 ? status_describe(error, status) : take_device(journal, options, error);
}

/* Whether the volume is an image that has yet to make this chip its own. */
static bool is_adopting(const struct journal *journal)
{
    return journal->anchor.unopened && !journal->image;
}

static int check_fit(const struct journal *journal, struct tephra_error *error)
{
    const uint32_t device = media_block_count(&journal->media), size = journal->media.layout.block_size;
    const bool adaptable = is_adopting(journal);
    const uint32_t needed = adaptable ? journal->media.identity.image_blocks : journal->blocks.count;
    if (needed <= device && journal->blocks.ring_blocks < device &&
        (!adaptable || journal->space.used <= space_capacity(&journal->media.layout, device, 0) ||
         device + journal->media.skips.count >= journal->blocks.count))
        return 0;
    return fail(error, -EMEDIUMTYPE,
                "the volume is for another geometry (%u blocks of %u bytes) than this device's "
                "(%u blocks of %u bytes): is it cut off?",
                journal->blocks.count, size, device, size);
}

static int load(struct store *store, const struct tephra_mount_options *options, struct tephra_error *error)
{
    struct journal *journal = &store->journal;
    struct media *media = &journal->media;
    int status = ring_find(&journal->ring, media, options->by_number, &journal->anchor, error);
    if (status == 0)
        status = refuse_unknown_features(&media->identity.features, !store->read_only, error);
    if (status < 0)
        return status;
    journal->image = journal->anchor.unopened && media->flash->image;
    status = replay_log(journal, max32(media_block_count(media), CLAIMED_BLOCKS_MAX),
                        cache_shares_of(&media->layout, options->cache_size).nodes);
    if (status == -EUCLEAN)
        return fail(error, status, "the volume's checkpoint or log is damaged or cut off; run fsck.tephrafs");
    if (status == 0)
        status = (journal->ring.doubtful || (is_adopting(journal) && !store->read_only)
                      ? overtaken_anywhere
                      : overtaken_nearby)(journal);
    if (status > 0)
        return fail(error, -EUCLEAN,
                    "the volume's newest anchors, or the end of its log, are lost; run fsck.tephrafs");
    if (status < 0)
        return status_describe(error, status);
    store->cleaner.wear_clock = journal->blocks.clock;
    return options->by_number ? 0 : check_fit(journal, error);
}

static int start_and_load(struct store *store, struct tephra_flash *flash, const struct layout *layout,
                          const struct tephra_mount_options *options, bool thorough,
                          struct tephra_error *error)
{
    store->read_only = options->read_only || options->salvage || options->by_number || flash->read_only;
    int status = status_describe(error, store_init(store, flash, layout, options->cache_size));
    store->journal.media.thorough = thorough;
    if (status == 0)
        status = load(store, options, error);
    store->journal.media.thorough = false;
    return status;
}

/* A mount reads as little as it can. If it finds something missing it starts again, and looks harder. */
static int find_and_load(struct store *store, struct tephra_flash *flash,
                         const struct tephra_mount_options *options, struct tephra_error *error)
{
    struct header header;
    int status = recognise_volume(flash, false, &header, error);
    if (status == 0 && !(options->read_only && layout_is_readable_on(&header.layout, &flash->geometry)))
        status = layout_match(&header.layout, &flash->geometry, error);
    if (status < 0)
        return status;
    const bool quiet = store->host.quiet;
    store->host.quiet = true;
    status = start_and_load(store, flash, &header.layout, options, false, error);
    store->host.quiet = quiet;
    if (status != -EUCLEAN && (status < 0 || !store->journal.media.damaged))
        return status;
    store_destroy(store);
    *store = (struct store){.host = store->host};
    status = start_and_load(store, flash, &header.layout, options, true, error);
    if (status == -EUCLEAN && store->journal.media.noisy)
        return fail(error, status,
                    "part of the volume cannot be read, and other parts only at times: check the supply "
                    "and the bus, and then run fsck.tephrafs");
    return status;
}

int store_mount(struct store *store, struct tephra_flash *flash, const struct tephra_mount_options *options,
                struct tephra_error *error)
{
    struct journal *journal = &store->journal;
    int status = find_and_load(store, flash, options, error);
    if (status == 0 && journal->torn)
        host_log(&store->host, TEPHRA_NOTICE, "%s", LOG_ENDS_TORN);
    if (status < 0 || store->read_only)
        return status;
    if (journal->lost_count > 0 || journal->blocks.miscounted) {
        host_log(&store->host, TEPHRA_ERROR, "the volume is read-only until fsck.tephrafs has repaired it");
        store->read_only = true;
        return 0;
    }
    /* What this mount shows must be what later ones show, so a log that was cut is closed before anything
     * else. If the flash no longer allows that, its files can at least be read. */
    const bool adopting = is_adopting(journal);
    status = adopting ? opening_adopt_chip(journal) : 0;
    if (status == 0 && (adopting || !journal->anchor.clean))
        status = store_recover(store);
    /* With its anchors in one block only, the loss of that would leave what looks like the image just
     * flashed. */
    if (status == 0 && adopting) {
        ring_leave_block(&journal->ring);
        status = store_checkpoint(store, false);
    }
    return store->read_only ? 0 : status_describe(error, status);
}

int store_unmount(struct store *store)
{
    if (store->read_only || !store->written)
        return store->unsynced ? -EIO : 0;
    return store_checkpoint(store, true);
}
