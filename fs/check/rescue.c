#include "fs/check/rescue.h"

#include "fs/base/numbers.h"
#include "fs/check/identity.h"
#include "fs/check/nodes.h"
#include "fs/store/setup.h"
#include "hal/error.h"

struct attempt {
    struct rescue *rescue;
    struct overlay *overlay;
    const struct tephra_host *host;
    const struct tephra_mount_options *options;
    struct tephra_error *error;
    struct sequence anchored; /* The last frame that an anchor calls durable, if one was found. */
};

static int refuse_damage(void *context, const struct node *node, const struct pointer *stored,
                         enum node_state state)
{
    (void)context, (void)node, (void)stored;
    return state == NODE_DAMAGED ? -EUCLEAN : 0;
}

/* Gives what is wrong with a mount that has worked, or NULL. */
static int find_trouble(const struct attempt *attempt, struct journal *journal, const char **trouble)
{
    int status = identity_finds_later_block(journal);
    if (status > 0)
        *trouble = "the newest anchors, or the end of the log, are lost";
    else if (journal->lost_count > 0)
        *trouble = "a frame of the log is damaged";
    if (status < 0 || *trouble || !attempt->options->salvage)
        return status < 0 ? status : 0;
    const struct node_visitor visitor = {&journal->tree.cache, attempt->overlay, refuse_damage, NULL};
    status = nodes_visit(&visitor, journal->tree.root);
    if (status == -EUCLEAN)
        *trouble = "a node of the index is damaged";
    return status == -EUCLEAN ? 0 : status;
}

/* Gives either the volume or its trouble. */
static int try_mount(const struct attempt *attempt, struct tephra **fs, const char **trouble)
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
    if (status == 0)
        status = fail_if(attempt->error, find_trouble(attempt, &(*fs)->store.journal, trouble));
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
    struct anchor anchor;
    int status = ring_find(&journal->ring, &journal->media, by_number, &anchor, attempt->error);
    if (status == -EOPNOTSUPP)
        return status;
    if (status == 0)
        attempt->anchored = (struct sequence){anchor.checkpoint.mount, anchor.durable};
    else if (status == -EUCLEAN)
        status = identity_without_anchor(journal, by_number);
    if (status == -EMEDIUMTYPE)
        return fail(attempt->error, status, "no tephrafs volume found: no good block starts with a header");
    const struct identity *identity = &journal->media.identity;
    if (status == 0 && identity->features.incompatible != 0)
        return fail(attempt->error, -EOPNOTSUPP,
                    "the volume has unknown incompatible features (%#x); use a newer tephrafs",
                    identity->features.incompatible);
    journal->anchor.unopened = identity->birth == 0;
    journal->image = journal->anchor.unopened && journal->media.flash->image;
    return fail_if(attempt->error, status);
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
    struct layout layout;
    int status = identity_find_layout(flash, &layout, attempt->error);
    if (status == 0)
        status = fail_if(attempt->error,
                         store_init(&fs->store, flash, attempt->host, &layout, attempt->options->cache_size));
    if (status == 0)
        status = find_identity(attempt, journal);
    if (status < 0)
        return status;

    status = scan_volume(scan, &journal->media, attempt->overlay, journal->ring.sequence.mount,
                         attempt->anchored, attempt->options->by_number);
    return fail_if(attempt->error, status < 0 ? status : mend_summaries(scan));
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
        return fail_if(attempt->error, status);
    const uint32_t needed =
        journal->anchor.unopened ? journal->media.identity.image_blocks : journal->blocks.count;
    if (needed > scan->block_count && !attempt->options->salvage)
        return fail(attempt->error, -EMEDIUMTYPE,
                    "the volume has %u blocks and this device %u: is it cut off?", needed, scan->block_count);
    fs->store.cleaner.wear_clock = journal->blocks.clock;
    /* An opening writes this first. It names no checkpoint, so after a cut no mount takes up what was before.
     */
    journal->anchor = (struct anchor){.checkpoint = attempt->anchored,
                                      .block = BLOCK_NONE,
                                      .durable = attempt->anchored.counter,
                                      .closed = true,
                                      .unopened = journal->anchor.unopened};
    journal->anchored = true;
    rescue->end_lost = scan->log.count == 0 ||
                       sequence_before(scan->log.items[scan->log.count - 1].sequence, attempt->anchored);
    return 0;
}

static int mend_or_rebuild(struct attempt *attempt)
{
    struct rescue *rescue = attempt->rescue;
    struct tephra *fs = volume_create(attempt->host);
    struct scan scan = {0};
    const char *trouble;
    int status = fs ? start_scan(attempt, fs, &scan) : fail_if(attempt->error, -ENOMEM);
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

int rescue_mount(struct rescue *rescue, struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_mount_options *options, struct tephra_error *error)
{
    struct tephra_host silent = *host;
    silent.log = NULL;
    struct attempt attempt = {rescue, overlay_create(host, flash), &silent, options, error, {0}};
    *rescue = (struct rescue){.rebuild = rescue->rebuild};
    int status = attempt.overlay ? try_mount(&attempt, &rescue->fs, &rescue->trouble)
                                 : fail_if(attempt.error, -ENOMEM);
    if (status == 0 && (rescue->trouble || rescue->rebuild)) {
        tephra_abandon(rescue->fs);
        rescue->fs = NULL;
        status = mend_or_rebuild(&attempt);
    }
    if (status != 0) {
        host_release(host, attempt.overlay);
        return status;
    }
    rescue->fs->overlay = attempt.overlay;
    return 0;
}

int salvage_mount(struct tephra_flash *flash, const struct tephra_host *host,
                  const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    struct rescue rescue = {0};
    const int status = rescue_mount(&rescue, flash, host, options, error);
    if (status != 0)
        return status;
    *fs = rescue.fs;
    rescue.fs->store.host.log = host->log;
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
