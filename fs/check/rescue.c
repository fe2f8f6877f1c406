#include "fs/check/rescue.h"

#include "fs/check/identity.h"
#include "fs/check/nodes.h"
#include "fs/check/report.h"
#include "fs/store/overtaken.h"
#include "fs/store/recognise.h"
#include "fs/store/ring_search.h"
#include "fs/store/setup.h"

struct attempt {
    struct rescue *rescue;
    struct overlay *overlay;
    const struct host *host;
    const struct tephra_mount_options *options;
    struct tephra_error *error;
    struct sequence anchored; /* The last frame that an anchor calls durable, if one was found. */

    /* What a mount finds as things are, if it works: the anchor that would close its log, and its free
     * blocks. */
    struct anchor closing;
    struct mounted_blocks mounted;
};

static int refuse_damage(void *context, const struct node *node, const struct pointer *stored,
                         enum node_state state)
{
    (void)context, (void)node, (void)stored;
    return state == NODE_DAMAGED ? -EUCLEAN : 0;
}

/* A rebuild is to leave all this as it is until it has anchored its own checkpoint. */
static int note_what_mounts(struct attempt *attempt, const struct journal *journal)
{
    const struct blocks *blocks = &journal->blocks;
    uint8_t *uses = host_allocate(attempt->host, blocks->count);
    if (!uses)
        return -ENOMEM;
    for (block_number block = 0; block < blocks->count; block++)
        uses[block] = blocks_has(blocks, block, BLOCK_FREE) ? MOUNTED_FREE
                      : blocks->table[block].live > 0 || blocks_has(blocks, block, BLOCK_IN_LOG)
                          ? MOUNTED_IN_USE
                          : MOUNTED_OTHERWISE;
    attempt->mounted = (struct mounted_blocks){uses, blocks->count};
    attempt->closing = journal->anchor;
    return 0;
}

/* Gives what is wrong with a mount that has worked, or NULL. */
static int find_trouble(struct attempt *attempt, struct journal *journal, const char **trouble)
{
    int status = journal->ring.doubtful ? 0 : overtaken_anywhere(journal);
    if (status > 0)
        *trouble = "the newest anchors, or the end of the log, are lost";
    else if (journal->lost_count > 0)
        *trouble = "a frame of the log is damaged";
    else if (journal->blocks.free == 0 && journal->blocks.bad == 0)
        *trouble = "no block is free";
    if (status == 0 && !attempt->mounted.uses && attempt->overlay->count == 0)
        status = note_what_mounts(attempt, journal);
    if (status < 0 || *trouble || !attempt->options->salvage)
        return status < 0 ? status : 0;
    const struct node_visitor visitor = {&journal->tree.cache, attempt->overlay, refuse_damage, NULL};
    status = nodes_visit(&visitor, journal->tree.root);
    if (status == -EUCLEAN)
        *trouble = "a node of the index is damaged";
    return status == -EUCLEAN ? 0 : status;
}

/* Gives either the volume or its trouble. */
static int try_mount(struct attempt *attempt, struct tephra **fs, const char **trouble)
{
    struct tephra_mount_options options = *attempt->options;
    options.read_only = true;
    options.salvage = false;
    *fs = NULL;
    *trouble = NULL;
    int status = volume_mount(&attempt->overlay->flash, attempt->host, &options, fs, attempt->error);
    const bool insistent = attempt->rescue->rebuild || attempt->options->salvage;
    if (status == -EUCLEAN || (insistent && (status == -EMEDIUMTYPE || status == -EBADMSG))) {
        *trouble = "the anchors, the checkpoint or the log are damaged";
        return 0;
    }
    if (status == 0 && !attempt->options->salvage)
        status = layout_match(volume_layout(*fs), &attempt->overlay->flash.geometry, attempt->error);
    if (status == 0)
        status = status_describe(attempt->error, find_trouble(attempt, &(*fs)->store.journal, trouble));
    if (status < 0 || *trouble) {
        tephra_abandon(*fs);
        *fs = NULL;
    }
    return status;
}

/* An anchor is still the best witness of which volume this is, and of its numbering. */
static int find_identity(struct attempt *attempt, struct journal *journal)
{
    const bool by_number = attempt->options->by_number;
    struct anchor anchor = {0};
    journal->media.thorough = !attempt->mounted.uses; /* If it mounts, the anchor is to be the same. */
    int status = ring_find(&journal->ring, &journal->media, by_number, &anchor, attempt->error);
    journal->media.thorough = false;
    if (status == -EOPNOTSUPP)
        return status;
    if (status == 0)
        attempt->anchored = (struct sequence){anchor.checkpoint.mount, anchor.durable};
    else if (status == -EUCLEAN)
        status = identity_without_anchor(journal, by_number);
    if (status == -EMEDIUMTYPE)
        return fail(attempt->error, status, "no tephrafs volume found: no good block starts with a header");
    const struct identity *identity = &journal->media.identity;
    if (status == 0 && refuse_unknown_features(&identity->features, false, attempt->error) < 0)
        return -EOPNOTSUPP;
    if (status == 0 && !anchor.clean)
        status = identity_cover_image(journal);
    journal->anchor.unopened = identity->birth == 0;
    journal->image = journal->anchor.unopened && journal->media.flash->image;
    return status_describe(attempt->error, status);
}

/* Reading the last summaries mends them. One of the two is anchored, unless both were cut. */
static int mend_summaries(const struct scan *scan)
{
    int status = 0;
    for (size_t i = scan->log.count, left = 2; i-- > 0 && left > 0 && status == 0;) {
        if (!scan->log.items[i].starts_summary)
            continue;
        uint8_t *summary;
        uint32_t length;
        status = scan_read_summary(scan, i, &summary, &length);
        host_release(scan->mender.media->host, summary);
        left--;
    }
    return status;
}

static int start_scan(struct attempt *attempt, struct tephra *fs, struct scan *scan)
{
    struct tephra_flash *flash = &attempt->overlay->flash;
    struct journal *journal = &fs->store.journal;
    struct header header;
    int status = recognise_volume(flash, true, &header, attempt->error);
    if (status == 0 &&
        !(attempt->options->salvage && layout_is_readable_on(&header.layout, &flash->geometry)))
        status = layout_match(&header.layout, &flash->geometry, attempt->error);
    if (status == 0)
        status = status_describe(attempt->error,
                                 store_init(&fs->store, flash, &header.layout, attempt->options->cache_size));
    if (status == 0)
        status = find_identity(attempt, journal);
    if (status < 0)
        return status;
    if (attempt->mounted.uses)
        attempt->anchored = (struct sequence){attempt->closing.checkpoint.mount, attempt->closing.durable};
    journal->media.thorough = true;

    status = scan_volume(scan, &journal->media, attempt->overlay, journal->ring.sequence.mount,
                         attempt->anchored, &attempt->mounted, attempt->options->by_number);
    return status_describe(attempt->error, status < 0 ? status : mend_summaries(scan));
}

/* An opening writes the journal's anchor before anything else. If the volume mounts as it is, it must still
 * do so after a cut. If not, or if the rebuild needs its blocks, the anchor names no checkpoint, so that no
 * mount takes up what was before. */
static void choose_first_anchor(const struct attempt *attempt, struct journal *journal,
                                const struct scan *scan)
{
    journal->anchored = true;
    if (attempt->mounted.uses && rebuild_free_blocks(journal, scan, &attempt->mounted)) {
        journal->anchor = attempt->closing;
        /* A mount ends the log at a frame that the scan may have mended. */
        for (size_t i = 0; attempt->overlay->count > 0 && i < scan->log.count; i++)
            if (scan->log.items[i].sequence.mount == journal->anchor.checkpoint.mount)
                journal->anchor.last = max64(journal->anchor.last, scan->log.items[i].sequence.counter);
        return;
    }
    (void)rebuild_free_blocks(journal, scan, NULL);
    /* It tells the next rebuild which frames are older than this repair. */
    struct sequence durable = attempt->anchored;
    for (size_t i = 0; i < scan->log.count; i++)
        if (!scan->log.items[i].at_risk && sequence_before(durable, scan->log.items[i].sequence))
            durable = scan->log.items[i].sequence;
    if (scan->log.count > 0)
        durable.mount = max32(durable.mount, scan->log.items[scan->log.count - 1].sequence.mount);
    journal->anchor = (struct anchor){.checkpoint = durable,
                                      .block = BLOCK_NONE,
                                      .durable = durable.counter,
                                      .closed = true,
                                      .unopened = journal->anchor.unopened};
}

static int finish_rebuild(const struct attempt *attempt, struct tephra *fs, struct scan *scan)
{
    struct rescue *rescue = attempt->rescue;
    struct journal *journal = &fs->store.journal;
    const size_t nodes = cache_shares_of(&journal->media.layout, attempt->options->cache_size).nodes;
    fs->store.read_only = true;
    int status = rebuild_journal(journal, scan, nodes, &rescue->losses);
    if (status == 0)
        status = volume_ready(fs, attempt->options->compression);
    if (status < 0)
        return status_describe(attempt->error, status);
    const uint32_t needed = journal->anchor.unopened && !journal->image ? journal->media.identity.image_blocks
                                                                        : journal->blocks.count;
    if (max32(needed, journal->blocks.ring_blocks + 1) > scan->block_count && !attempt->options->salvage)
        return fail(attempt->error, -EMEDIUMTYPE,
                    "the volume has %u blocks and this device %u: is it cut off?", needed, scan->block_count);
    fs->store.cleaner.wear_clock = journal->blocks.clock;
    journal->media.thorough = false;
    choose_first_anchor(attempt, journal, scan);
    rescue->end_lost = scan->log.count == 0 ||
                       sequence_before(scan->log.items[scan->log.count - 1].sequence, attempt->anchored);
    const struct rebuild_losses *losses = &rescue->losses;
    rescue->makes_no_sense =
        (rescue->end_lost || losses->summary || losses->leaves) && scan_is_mostly_garbled(scan);
    return 0;
}

static int mend_or_rebuild(struct attempt *attempt)
{
    struct rescue *rescue = attempt->rescue;
    struct tephra *fs = volume_create(attempt->host);
    struct scan scan = {0};
    const char *trouble;
    int status = fs ? start_scan(attempt, fs, &scan) : status_describe(attempt->error, -ENOMEM);
    if (status == 0 && !rescue->rebuild && attempt->overlay->count > 0)
        status = try_mount(attempt, &rescue->fs, &trouble);
    rescue->outcome = rescue->fs ? RESCUE_MENDED : RESCUE_REBUILT;
    if (status == 0 && !rescue->fs)
        status = finish_rebuild(attempt, fs, &scan);
    scan_destroy(&scan);
    if (status == 0 && !rescue->fs)
        rescue->fs = fs;
    else
        tephra_abandon(fs);
    return status;
}

int rescue_mount(struct rescue *rescue, struct tephra_flash *flash, const struct host *host,
                 const struct tephra_mount_options *options, struct tephra_error *error)
{
    struct host silent = *host;
    silent.quiet = true;
    struct attempt attempt = {rescue, overlay_create(host, flash), &silent, options, .error = error};
    silent.keeper = attempt.overlay ? &attempt.overlay->keeper : NULL;
    *rescue = (struct rescue){.rebuild = rescue->rebuild};
    int status = attempt.overlay ? try_mount(&attempt, &rescue->fs, &rescue->trouble)
                                 : status_describe(attempt.error, -ENOMEM);
    if (status == 0 && (rescue->trouble || rescue->rebuild)) {
        tephra_abandon(rescue->fs);
        rescue->fs = NULL;
        status = mend_or_rebuild(&attempt);
    }
    host_release(host, attempt.mounted.uses);
    if (status != 0) {
        overlay_destroy(attempt.overlay);
        return status;
    }
    rescue->unsettled = !rescue->fs->store.journal.anchor.clean;
    rescue->fs->overlay = attempt.overlay;
    rescue->fs->destroy_overlay = overlay_destroy;
    return 0;
}

/* A salvage shows such files as they were before, so that at least that can be saved. */
static void name_what_is_out_of_date(struct tephra *fs)
{
    struct census census = {.fs = fs};
    int status = census_take(&census);
    fs->store.host.quiet = false;
    for (size_t i = 0; i < census.findings.count && status == 0; i++) {
        struct description description;
        if (census.findings.items[i].fault == FAULT_OUT_OF_DATE &&
            (status = report_describe(&census, &census.findings.items[i], &description)) == 0)
            host_log(&fs->store.host, TEPHRA_ERROR, "%.160s: %s",
                     description.problem.path ? description.problem.path : "?", description.problem.text);
    }
    if (status < 0)
        host_log(&fs->store.host, TEPHRA_ERROR, "%s", RESCUE_CHANGES_LOST);
    census_destroy(&census);
}

int salvage_mount(struct tephra_flash *flash, const struct host *host,
                  const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    struct rescue rescue = {0};
    const int status = rescue_mount(&rescue, flash, host, options, error);
    if (status != 0)
        return status;
    *fs = rescue.fs;
    if (rescue.losses.changes)
        name_what_is_out_of_date(rescue.fs);
    rescue.fs->store.host.quiet = false;
    rescue.fs->store.journal.media.damaged |= rescue.trouble != NULL;
    if (rescue.trouble)
        host_log(host, TEPHRA_WARNING, "%s; %s", rescue.trouble,
                 rescue.outcome == RESCUE_MENDED ? "that is mended in memory"
                                                 : "the index is made again in memory");
    if (rescue.end_lost || rescue.losses.frames)
        host_log(host, TEPHRA_ERROR, "%s", RESCUE_CHANGES_LOST);
    if (rescue.losses.leaves)
        host_log(host, TEPHRA_WARNING, "part of the index was lost, so files that were deleted may be back");
    return 0;
}
