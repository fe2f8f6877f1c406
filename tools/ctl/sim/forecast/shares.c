#include "tools/ctl/sim/forecast/shares.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tools/common/memory.h"

enum { CHANGE_WEIGHT = 48 }; /* About the bytes of an inode or a name, with its entry in a frame. */

static struct tephra_info info_of(const struct tephra *fs)
{
    struct tephra_info info;
    tephra_info(fs, &info);
    return info;
}

/* Takes over `path`. */
static size_t open_account(struct shares *shares, tephra_ino ino, char *path, size_t run)
{
    shares->files = array_extend(shares->files, shares->count, sizeof *shares->files);
    shares->files[shares->count] = (struct share){.made_in = run};
    shares->files[shares->count].path = path;
    number_map_put(&shares->index_of, ino, shares->count);
    return shares->count++;
}

/* The root has the first account, and pays for whatever has no other. */
static size_t account_of(const struct shares *shares, tephra_ino ino)
{
    return (size_t)number_map_get(&shares->index_of, ino, 0);
}

struct shares shares_begin(struct tephra *fs, const struct listing *tree)
{
    const struct tephra_info info = info_of(fs);
    struct shares shares = {.programmed = info.bytes_programmed, .compressed = info.bytes_compressed};
    (void)open_account(&shares, TEPHRA_ROOT, string_format("."), 0);
    for (size_t i = 0; i < tree->count; i++)
        (void)open_account(&shares, tree->items[i].stat.ino, string_format("%s", tree->items[i].path), 0);
    return shares;
}

static char *path_in(const struct shares *shares, tephra_ino directory, const char *name)
{
    const size_t parent = account_of(shares, directory);
    return string_format("%s%s%s", parent ? shares->files[parent].path : "", parent ? "/" : "",
                         name ? name : "(no name)");
}

static void rename_account(struct shares *shares, tephra_ino ino, char *path, size_t run)
{
    struct share *file = &shares->files[account_of(shares, ino)];
    if (file->made_in == run) {
        free(file->path);
        file->path = path;
    } else {
        (void)open_account(shares, ino, path, 0);
    }
}

static void charge(struct shares *shares, size_t account, uint64_t weight)
{
    if (shares->files[account].weight == 0) {
        shares->unsynced = array_extend(shares->unsynced, shares->unsynced_count, sizeof *shares->unsynced);
        shares->unsynced[shares->unsynced_count++] = account;
    }
    shares->files[account].weight += weight;
}

int shares_replay(struct shares *shares, struct replay *replay, const struct call *call, size_t run)
{
    const tephra_ino directory = replay_ino(replay, call->directory);
    const bool renames = call->kind == CALL_RENAME || call->kind == CALL_WHITEOUT;
    struct tephra_stat named = {.ino = directory};
    if (renames || call->kind == CALL_UNLINK || call->kind == CALL_RMDIR)
        (void)tephra_lookup(replay->volume.fs, directory, call->name, &named);
    const int result = replay_call(replay, call);
    if (result < 0)
        return result;

    const tephra_ino ino = call->ino && !renames ? replay_ino(replay, call->ino) : named.ino;
    if (call->kind == CALL_CREATE)
        (void)open_account(shares, ino, path_in(shares, directory, call->name), run);
    const size_t account = account_of(shares, ino);
    const uint64_t compressed = info_of(replay->volume.fs).bytes_compressed;
    charge(shares, account, CHANGE_WEIGHT + compressed - shares->compressed);
    shares->compressed = compressed;
    shares->files[account].written += call->kind == CALL_WRITE ? call->length : 0;
    if (renames)
        rename_account(shares, ino, path_in(shares, replay_ino(replay, call->to_directory), call->to_name),
                       run);
    else if (call->kind == CALL_LINK && shares->files[account].made_in == run)
        rename_account(shares, ino, path_in(shares, directory, call->name), run);
    return 0;
}

void shares_note_sync(struct shares *shares, const struct tephra *fs)
{
    const uint64_t programmed = info_of(fs).bytes_programmed;
    double total = 0;
    for (size_t i = 0; i < shares->unsynced_count; i++)
        total += (double)shares->files[shares->unsynced[i]].weight;
    for (size_t i = 0; i < shares->unsynced_count; i++) {
        struct share *file = &shares->files[shares->unsynced[i]];
        file->programmed += (double)(programmed - shares->programmed) * (double)file->weight / total;
        if (file->syncs++ == 0)
            file->first_sync = shares->syncs;
        file->last_sync = shares->syncs;
        file->weight = 0;
    }
    shares->unsynced_count = 0;
    shares->syncs++;
    shares->programmed = programmed;
}

static int by_path(const void *left, const void *right)
{
    return strcmp(((const struct share *)left)->path, ((const struct share *)right)->path);
}

static int by_path_and_time(const void *left, const void *right)
{
    const struct share *a = left, *b = right;
    const int order = by_path(left, right);
    return order ? order : (a->first_sync > b->first_sync) - (a->first_sync < b->first_sync);
}

static int dearest_first(const void *left, const void *right)
{
    const struct share *a = left, *b = right;
    const int order = (a->programmed < b->programmed) - (a->programmed > b->programmed);
    return order ? order : by_path(left, right);
}

void shares_finish(struct shares *shares)
{
    qsort(shares->files, shares->count, sizeof *shares->files, by_path_and_time);
    size_t kept = 0;
    for (size_t i = 0; i < shares->count; i++) {
        const struct share file = shares->files[i];
        if (kept > 0 && by_path(&file, &shares->files[kept - 1]) == 0) {
            struct share *same = &shares->files[kept - 1];
            same->programmed += file.programmed;
            same->written += file.written;
            /* One sync may write several files that had the path in turn. */
            same->syncs += file.syncs - (file.syncs > 0 && file.first_sync <= same->last_sync);
            same->last_sync = MAX(same->last_sync, file.last_sync);
        } else if (file.programmed > 0) {
            shares->files[kept++] = file;
            continue;
        }
        free(file.path);
    }
    shares->count = kept;
    qsort(shares->files, kept, sizeof *shares->files, dearest_first);
}

void shares_free(struct shares *shares)
{
    for (size_t i = 0; i < shares->count; i++)
        free(shares->files[i].path);
    free(shares->files);
    free(shares->unsynced);
    number_map_free(&shares->index_of);
}
