#include "fs/posix/lifecycle.h"

#include "fs/format/keys.h"
#include "fs/posix/orphan.h"
#include "fs/posix/settle.h"

static enum codec codec_of(enum tephra_compression compression, enum codec otherwise)
{
    switch (compression) {
    case TEPHRA_COMPRESS_NONE:
        return CODEC_NONE;
    case TEPHRA_COMPRESS_ZLIB:
        return CODEC_DEFLATE;
    case TEPHRA_COMPRESS_ZSTD:
        return CODEC_ZSTD;
    default:
        return otherwise;
    }
}

int volume_create(const struct host *host, enum tephra_compression compression, struct tephra **fs,
                  struct tephra_error *error)
{
    *fs = NULL;
    if (!codec_is_built(codec_of(compression, CODEC_NONE)))
        return fail(error, -EOPNOTSUPP, "this build of tephrafs has no %s",
                    compression == TEPHRA_COMPRESS_ZSTD ? "zstd" : "zlib");
    if (!(*fs = host_allocate_zeroed(host, 1, sizeof **fs)))
        return status_describe(error, -ENOMEM);
    (*fs)->host = *host;
    if (WITH_ENCRYPTION)
        keys_retain(host_keys(host));
    (*fs)->holds.host = &(*fs)->host;
    return 0;
}

int volume_ready(struct tephra *fs, enum tephra_compression compression, struct tephra_error *error)
{
    fs->state = store_state(fs->store);
    const struct layout *layout = fs->state->layout;
    const struct host *host = &fs->host;
    fs->codec = codec_of(compression, (enum codec)fs->state->facts->codec);
    if (WITH_WRITING) {
        fs->span_guess = layout->extent_span;
        fs->next_orphan = fs->state->totals->records_of_kind[KIND_ORPHAN] > 0 ? 0 : NO_ORPHANS;
        fs->region = host_allocate(host, 3 * (size_t)layout->extent_span);
    }
    fs->record = host_allocate(host, volume_record_size(layout));
    fs->decoded = host_allocate(host, layout->extent_span);
    if (!fs->record || (WITH_WRITING && !fs->region) || !fs->decoded)
        return status_describe(error, -ENOMEM);

    struct tephra *owner = volume_has_parent(fs) ? fs->parent : fs;
    fs->view.store = fs->store;
    if (WITH_SNAPSHOTS || WITH_QUEUE) {
        fs->view = (struct view){fs->store, fs->state->identity, &owner->timeline, LIVE_TREE, NO_GENERATION};
        owner->timeline.host = &owner->host;
    }
    const int status = WITH_SNAPSHOTS && owner == fs ? timeline_load(&fs->timeline, &fs->host, fs->store) : 0;
    if (status == -EUCLEAN)
        return fail(error, status, "the volume's list of snapshots is damaged; run fsck.tephrafs");
    return status_describe(error, status);
}

void tephra_abandon(struct tephra *fs)
{
    if (!fs)
        return;
    const struct host host = fs->host;
    if (!volume_has_parent(fs))
        store_free(fs->store);
    if (WITH_SNAPSHOTS)
        timeline_destroy(&fs->timeline);
    if (WITH_WRITING) {
        holds_clear(&fs->holds);
        host_release(&host, fs->region);
    }
    codecs_destroy(&fs->codecs);
    if (WITH_QUEUE)
        host_release(&host, fs->queueing);
    host_release(&host, fs->record);
    host_release(&host, fs->decoded);
    host_release(&host, fs);
    if (WITH_ENCRYPTION)
        keys_release(host_keys(&host));
}

/* Ends a call that makes a volume, whose error has been described. */
static int deliver(struct tephra *fs, int status, struct tephra **result)
{
    if (status == 0)
        *result = fs;
    else
        tephra_abandon(fs);
    return status;
}

int volume_build(struct tephra_flash *flash, const struct host *host,
                 const struct tephra_format_options *options, struct tephra **fs, struct tephra_error *error)
{
    static const struct tephra_format_options defaults = {0};
    if (!options)
        options = &defaults;
    struct tephra *volume;
    int status = volume_create(host, options->compression, &volume, error);
    if (status == 0)
        status = store_format(&volume->host, flash, options,
                              (uint8_t)codec_of(options->compression, CODEC_BEST), &volume->store, error);
    if (status == 0)
        status = volume_ready(volume, TEPHRA_COMPRESS_DEFAULT, error);
    if (status == 0) {
        const struct inode root =
            inode_new(volume, TEPHRA_ROOT, S_IFDIR | 0755, options->root_uid, options->root_gid);
        status = inode_commit(volume, store_begin(volume->store), &root, STORE_ADD);
        status = status_describe(error, volume_result(volume, status));
    }
    return deliver(volume, status_for_setup(status), fs);
}

int tephra_build(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_format_options *options, struct tephra **fs, struct tephra_error *error)
{
    return volume_build(flash, &(struct host){.calls = *host}, options, fs, error);
}

int tephra_format(struct tephra_flash *flash, const struct tephra_host *host,
                  const struct tephra_format_options *options, struct tephra_error *error)
{
    struct tephra *volume = NULL;
    const int status = tephra_build(flash, host, options, &volume, error);
    return status != 0 ? status : status_describe(error, tephra_unmount(volume));
}

int volume_mount(struct tephra_flash *flash, const struct host *host,
                 const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    struct tephra *volume;
    int status = volume_create(host, options->compression, &volume, error);
    if (status == 0)
        status = store_load(&volume->host, flash, options, &volume->store, error);
    if (status == 0)
        status = volume_ready(volume, options->compression, error);
    /* settle_mount will refuse a volume whose update is in doubt. */
    if (WITH_WRITING && status == 0 && !(WITH_SNAPSHOTS && timeline_update_is_in_doubt(&volume->timeline)))
        status = store_finish_mount(volume->store, options, error);
    return deliver(volume, status, fs);
}

int tephra_unmount(struct tephra *fs)
{
    if (volume_has_parent(fs)) {
        tephra_abandon(fs);
        return 0;
    }
    /* Orphans are finished now, so that a later mount that only reads has nothing to write. */
    if (WITH_WRITING && fs->state->written) {
        holds_clear(&fs->holds);
        fs->next_orphan = 0;
        orphans_finish(fs);
    }
    const int status = WITH_WRITING ? volume_result(fs, store_close(fs->store)) : 0;
    tephra_abandon(fs);
    return status;
}

int tephra_remount(struct tephra *fs, bool read_only)
{
    if (view_is_snapshot(&fs->view))
        return read_only ? 0 : -EROFS;
    if (read_only == fs->state->read_only && !fs->state->unsynced)
        return 0;
    if (!read_only) {
        fs->next_orphan = 0; /* Holds may have been released meanwhile. */
        const int status = store_resume_writing(fs->store);
        return status_for_setup(WITH_SNAPSHOTS && status == 0 ? settle_as_shown(fs) : status);
    }
    if (fs->state->written)
        orphans_finish(fs);
    return volume_result(fs, store_stop_writing(fs->store));
}
