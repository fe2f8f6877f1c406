#include "fs/check/rescue.h"

#include "fs/check/report.h"
#include "fs/check/verify.h"
#include "fs/format/keys.h"
#include "fs/posix/lifecycle.h"

struct attempt {
    struct rescue *rescue;
    struct tephra_flash *overlay;
    const struct host *host;
    const struct tephra_mount_options *options;
    struct tephra_error *error;
    struct mounted mounted;
};

/* Gives either the volume or its trouble. */
static int try_mount(struct attempt *attempt, struct tephra **fs, const char **trouble)
{
    struct tephra_mount_options options = *attempt->options;
    options.read_only = true;
    options.salvage = false;
    *fs = NULL;
    *trouble = NULL;
    int status = volume_mount(attempt->overlay, attempt->host, &options, fs, attempt->error);
    const bool insistent = attempt->rescue->rebuild || attempt->options->salvage;
    /* Only the frames can tell whether an exported key is wrong, or the anchor that rejects it. */
    const struct keys *keys = host_keys(attempt->host);
    const bool in_dispute = status == -EKEYREJECTED && keys && keys->met_forgery;
    if (status == -EUCLEAN || in_dispute || (insistent && (status == -EMEDIUMTYPE || status == -EBADMSG))) {
        *trouble = keys && keys->met_forgery ? "an anchor, the checkpoint or the log fails authentication"
                                             : "the anchors, the checkpoint or the log are damaged";
        return 0;
    }
    if (status == 0 && !attempt->options->salvage)
        status = layout_match((*fs)->state->layout, &attempt->overlay->geometry, attempt->error);
    if (status == 0)
        status = status_describe(attempt->error, scan_judge_mount((*fs)->store, attempt->options->salvage,
                                                                  &attempt->mounted, trouble));
    if (status < 0 || *trouble) {
        tephra_abandon(*fs);
        *fs = NULL;
    }
    return status;
}

/* Whether far more blocks hold something else than are the volume's. */
static bool is_mostly_garbled(const struct scan *scan)
{
    uint32_t ours = 0, garbled = 0;
    for (block_number block = 0; block < scan->block_count; block++) {
        ours += scan->blocks[block].state == SCANNED_OURS;
        garbled += scan->blocks[block].state == SCANNED_GARBLED;
    }
    return garbled > 2 * ours;
}

static int finish_rebuild(const struct attempt *attempt, struct tephra *fs, struct scan *scan)
{
    struct rescue *rescue = attempt->rescue;
    const struct rebuild_losses *losses = &rescue->losses;
    const int status = rebuild_index(scan, &rescue->losses, attempt->options->salvage, attempt->error);
    rescue->end_lost = scan->log.count == 0 || sequence_before(scan_last_frame(scan), scan->anchored);
    rescue->mostly_garbled =
        (rescue->end_lost || losses->summary || losses->leaves) && is_mostly_garbled(scan);
    return status < 0 ? status : volume_ready(fs, attempt->options->compression, attempt->error);
}

static int mend_or_rebuild(struct attempt *attempt)
{
    struct rescue *rescue = attempt->rescue;
    struct tephra *fs;
    int status = volume_create(attempt->host, attempt->options->compression, &fs, attempt->error);
    if (status != 0)
        return status;
    struct scan scan;
    const char *trouble;
    status =
        scan_device(&scan, &fs->host, attempt->overlay, attempt->options, &attempt->mounted, attempt->error);
    fs->store = scan.store;
    if (status == 0 && !rescue->rebuild && scan_has_mended(attempt->overlay))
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
    struct attempt attempt = {rescue, scan_start_overlay(host, flash), &silent, options, .error = error};
    *rescue = (struct rescue){.rebuild = rescue->rebuild};
    int status = attempt.overlay ? try_mount(&attempt, &rescue->fs, &rescue->trouble)
                                 : status_describe(attempt.error, -ENOMEM);
    if (status == 0 && (rescue->trouble || rescue->rebuild)) {
        tephra_abandon(rescue->fs);
        rescue->fs = NULL;
        status = mend_or_rebuild(&attempt);
    }
    host_release(host, attempt.mounted.uses);
    scan_end_overlay(attempt.overlay);
    return status;
}

/* A salvage shows such files as they were before, so that at least that can be saved. */
static void name_what_is_out_of_date(struct tephra *fs)
{
    struct census census = {.fs = fs};
    int status = census_take(&census);
    fs->host.quiet = false;
    for (size_t i = 0; i < census.findings.count && status == 0; i++) {
        struct description description;
        if (census.findings.items[i].fault == FAULT_OUT_OF_DATE &&
            (status = report_describe(&census, &census.findings.items[i], &description)) == 0)
            host_log(&fs->host, TEPHRA_ERROR, "%.160s: %s",
                     description.problem.path ? description.problem.path : "?", description.problem.text);
    }
    if (status < 0)
        host_log(&fs->host, TEPHRA_ERROR, "%s", RESCUE_CHANGES_LOST);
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
    rescue.fs->host.quiet = false;
    if (rescue.trouble) {
        store_note_damage(rescue.fs->store);
        host_log(host, TEPHRA_WARNING, "%s; %s", rescue.trouble,
                 rescue.outcome == RESCUE_MENDED ? "that is mended in memory"
                                                 : "the index is made again in memory");
    }
    if (host_keys(host) && rescue.outcome == RESCUE_REBUILT)
        host_log(host, TEPHRA_WARNING, "%s", RESCUE_NOT_AUTHENTIC);
    if (rescue.end_lost || rescue.losses.frames)
        host_log(host, TEPHRA_ERROR, "%s", RESCUE_CHANGES_LOST);
    if (rescue.losses.leaves)
        host_log(host, TEPHRA_WARNING, "part of the index was lost, so files that were deleted may be back");
    return 0;
}
