#include "tests/support/mirror.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

static void load(struct mirror *mirror, struct model *found)
{
    struct tephra_error error;
    *found = (struct model){0};
    require(&mirror->fixture, model_load(found, mirror->fixture.fs, &error) == 0, "%s", error.text);
}

/* Returns NULL unless the mix has snapshots. */
static const struct listing *list(struct mirror *mirror, struct listing *listing)
{
    struct tephra_error error;
    *listing = (struct listing){0};
    if (mirror->fixture.trial.mix != MIX_SNAPSHOTS)
        return NULL;
    require(&mirror->fixture, listing_load(listing, mirror->fixture.fs, &error) == 0, "%s", error.text);
    return listing;
}

/* Returns whether a format should make an image. */
static bool set_up(struct mirror *mirror, const struct trial *trial)
{
    static const size_t cache_sizes[] = {0, 1, 64 * KIB};
    struct dice dice = {~trial->seed};
    struct fixture *fixture = &mirror->fixture;
    *mirror = (struct mirror){0};
    fixture_init(fixture, trial, NULL);
    fixture->options.compression = (enum tephra_compression)dice_below(&dice, TEPHRA_COMPRESS_ZSTD + 1);
    fixture->options.cache_size = cache_sizes[dice_below(&dice, COUNT_OF(cache_sizes))];
    return dice_one_in(&dice, 4);
}

void mirror_prepare(struct mirror *mirror, const struct trial *trial)
{
    past_live(&mirror->fixture, set_up(mirror, trial));
}

void mirror_take_stock(struct mirror *mirror)
{
    if (!mirror->fixture.fs)
        fixture_mount(&mirror->fixture);
    model_free(&mirror->model);
    history_free(&mirror->history);
    load(mirror, &mirror->model);
    history_restart(&mirror->history, &mirror->model);
}

void mirror_start(struct mirror *mirror, const struct trial *trial)
{
    mirror_prepare(mirror, trial);
    mirror_take_stock(mirror);
    require(&mirror->fixture, trial->past != PAST_NONE || mirror->model.count == 1,
            "a new volume is not empty");
}

void mirror_branch(struct mirror *mirror, const struct fixture *origin, const struct chip *chip)
{
    *mirror = (struct mirror){0};
    fixture_branch(&mirror->fixture, origin, chip);
}

void mirror_finish(struct mirror *mirror)
{
    fixture_finish(&mirror->fixture);
    model_free(&mirror->model);
    history_free(&mirror->history);
}

/* Loads the tree that a mount shows, and gives it the timeline of the state that it matches. */
static void recognise(struct mirror *mirror, const struct history *allowed, struct model *found)
{
    const struct fixture *fixture = &mirror->fixture;
    struct history mounted = {0};
    struct listing storage;
    load(mirror, found);
    const struct listing *listing = list(mirror, &storage);
    if (listing) {
        history_add_mounted(&mounted, allowed, fixture->role, fixture->began_read_only);
        allowed = &mounted;
    }
    const struct model *state = history_find(allowed, found, listing);
    if (!state) {
        history_explain(allowed, found, listing, stderr);
        fixture_fail(fixture, "the volume is in none of the %zu states since the last sync", allowed->count);
    }
    model_take_timeline(found, state);
    listing_free(&storage);
    history_free(&mounted);
}

void mirror_adopt(struct mirror *mirror, const struct history *allowed)
{
    struct fixture *fixture = &mirror->fixture;
    struct model found;
    recognise(mirror, allowed, &found);
    mirror->is_lost = false;
    struct tephra_info info = fixture_info(fixture);
    require(fixture, !info.damaged, "the mount reports damage");
    require(fixture, info.read_only == fixture->options.read_only, "the mount turned read-only");
    require(fixture, info.read_only_features == 0 || fixture->trial.mix == MIX_FLAGS,
            "a volume without flags has a read-only feature");

    if (found.highest_ino < allowed->steps[0].after.highest_ino)
        found.highest_ino = allowed->steps[0].after.highest_ino;
    model_free(&mirror->model);
    mirror->model = found;
    mirror->history.highest_returned = allowed->highest_returned;
    if (!fixture->options.read_only)
        history_restart(&mirror->history, &mirror->model);
}

int mirror_try_mount(struct mirror *mirror, struct tephra_error *error)
{
    static const enum tephra_mount_role roles[] = {TEPHRA_MOUNT_USUAL, TEPHRA_MOUNT_UPKEEP,
                                                   TEPHRA_MOUNT_USUAL, TEPHRA_MOUNT_BOOT};
    enum { THAT_WRITE_NOTHING = 2 };
    struct fixture *fixture = &mirror->fixture;
    const uint64_t variant = fixture->is_branch ? fixture->trial.only : 0;
    struct dice dice = {~(fixture->trial.seed + variant + fixture->host.now.nanoseconds)};
    if (fixture->trial.mix == MIX_SNAPSHOTS)
        fixture->role =
            roles[dice_below(&dice, fixture->options.read_only ? THAT_WRITE_NOTHING : COUNT_OF(roles))];
    return fixture_try_mount(fixture, error);
}

void mirror_widen(const struct mirror *mirror, struct history *history)
{
    const struct fixture *fixture = &mirror->fixture;
    bool is_due = false;
    for (size_t i = 0; i < history->count; i++) {
        const struct model *state = &history->steps[i].after;
        is_due |= model_next_target(state) != NO_SNAPSHOT || state->timeline.tries > 0;
    }
    if (!is_due || fixture->role == TEPHRA_MOUNT_UPKEEP)
        return;
    history_add_mounted(history, history, fixture->role, fixture->began_read_only);
    history_drop_repeats(history); /* Or each mount that is cut would double it. */
}

void mirror_mount(struct mirror *mirror)
{
    struct tephra_error error = {""};
    const int result = mirror_try_mount(mirror, &error);
    require(&mirror->fixture, result == 0, "mount: %s: %s", strerror(-result), error.text);
}

void mirror_recover(struct mirror *mirror, const struct history *allowed)
{
    mirror_mount(mirror);
    mirror_adopt(mirror, allowed);
}

/* What a mount does about snapshots is a step like a call. */
static void end_mount(struct mirror *mirror)
{
    if (!mirror->after_call || mirror->fixture.trial.mix != MIX_SNAPSHOTS)
        return;
    const struct history before = mirror->history;
    mirror->history = (struct history){.highest_returned = before.highest_returned};
    history_add_all(&mirror->history, &before);
    mirror_widen(mirror, &mirror->history);
    mirror->after_call(mirror->context);
    history_free(&mirror->history);
    mirror->history = before;
}

void mirror_cut_power(struct mirror *mirror)
{
    fixture_cut_power(&mirror->fixture);
    mirror_mount(mirror);
    end_mount(mirror);
    mirror_adopt(mirror, &mirror->history);
}

void mirror_boot(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    mirror_call(mirror, &(struct operation){.kind = DO_READ_ONLY});
    fixture_cut_power(fixture);
    fixture->role = TEPHRA_MOUNT_BOOT;
    fixture->options.read_only = true;
    fixture_mount(fixture);
    fixture->options.read_only = false;
    require(fixture, fixture_info(fixture).read_only, "a read-only mount at boot has stayed writable");
    end_mount(mirror);
    model_apply(&mirror->model, &(struct operation){.kind = DO_REMOUNT});
    model_mount(&mirror->model, TEPHRA_MOUNT_BOOT, true);
    history_restart(&mirror->history, &mirror->model);
    mirror_compare(mirror);
    mirror_cut_power(mirror);
}

/* Holes read as zeros, and all else adds up to `allocated`. */
static void compare_holes(const struct fixture *fixture, const struct model_file *file)
{
    const struct tephra_stat *stat = &file->stat;
    uint64_t allocated = 0;
    for (uint64_t at = 0; at < stat->size;) {
        int64_t data = tephra_seek(fixture->fs, stat->ino, at, TEPHRA_SEEK_DATA);
        require(fixture, data == -ENXIO || (data >= (int64_t)at && data < (int64_t)stat->size),
                "seeking data in inode %" PRIu64 " from %" PRIu64 " gave %" PRId64, stat->ino, at, data);
        for (; at < (data < 0 ? stat->size : (uint64_t)data); at++)
            require(fixture, file->data[at] == 0, "inode %" PRIu64 " has data in a hole", stat->ino);
        if (data < 0)
            break;
        int64_t hole = tephra_seek(fixture->fs, stat->ino, at, TEPHRA_SEEK_HOLE);
        require(fixture, hole > data && hole <= (int64_t)stat->size,
                "seeking a hole in inode %" PRIu64 " from %" PRIu64 " gave %" PRId64, stat->ino, at, hole);
        allocated += (uint64_t)(hole - data);
        at = (uint64_t)hole;
    }
    require(fixture, allocated == stat->allocated, "inode %" PRIu64 " has %" PRIu64 " bytes, not %" PRIu64,
            stat->ino, allocated, stat->allocated);
}

void mirror_compare(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    struct tephra_error error;
    struct model found;
    load(mirror, &found);
    for (size_t i = 0; i < mirror->model.count; i++)
        if (mirror->model.files[i]->holds)
            require(fixture,
                    model_load_file(&found, fixture->fs, mirror->model.files[i]->stat.ino, &error) == 0, "%s",
                    error.text);
    require(fixture, model_matches(&mirror->model, &found, &error), "%s", error.text);
    for (size_t i = 0; i < found.count; i++)
        if (S_ISREG(found.files[i]->stat.mode))
            compare_holes(fixture, found.files[i]);
    model_free(&found);

    struct listing listing;
    if (list(mirror, &listing))
        require(fixture, listing_matches(&mirror->model, &listing, &error), "%s", error.text);
    listing_free(&listing);
}

int mirror_look(struct mirror *mirror, const struct history *states, const struct model **state,
                struct tephra_error *error)
{
    const struct fixture *fixture = &mirror->fixture;
    struct model found = {0};
    struct listing storage = {0};
    const struct listing *listing = fixture->trial.mix == MIX_SNAPSHOTS ? &storage : NULL;
    int result = model_load(&found, fixture->fs, error);
    if (result == 0 && listing)
        result = listing_load(&storage, fixture->fs, error);
    if (result == 0 && !(*state = history_find(states, &found, listing))) {
        history_explain(states, &found, listing, stderr);
        fixture_fail(fixture, "the volume is not as its calls have left it");
    }
    listing_free(&storage);
    model_free(&found);
    return result;
}
