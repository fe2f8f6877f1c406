#include "fs/posix/volume.h"

#include "fs/posix/inode.h"
#include "fs/posix/orphan.h"
#include "fs/store/setup.h"

struct tephra *volume_create(const struct host *host)
{
    struct tephra *fs = host_allocate_zeroed(host, 1, sizeof *fs);
    if (fs) {
        fs->store.host = *host;
        fs->holds.host = &fs->store.host;
    }
    return fs;
}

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

static int check_compression(enum tephra_compression compression, struct tephra_error *error)
{
    if (codec_is_built(codec_of(compression, CODEC_NONE)))
        return 0;
    return fail(error, -EOPNOTSUPP, "this build of tephrafs has no %s",
                compression == TEPHRA_COMPRESS_ZSTD ? "zstd" : "zlib");
}

int volume_ready(struct tephra *fs, enum tephra_compression compression)
{
    const struct layout *layout = volume_layout(fs);
    const struct host *host = &fs->store.host;
    fs->codec = codec_of(compression, (enum codec)fs->store.journal.facts.codec);
    if (!codec_is_built(fs->codec))
        fs->codec = CODEC_NONE;
    fs->span_guess = layout->extent_span;
    fs->next_orphan = fs->store.journal.space.records_of_kind[KIND_ORPHAN] > 0 ? 0 : NO_ORPHANS;
    fs->record = host_allocate(host, max32(NAMED_RECORD_MAX, layout->extent_max));
    fs->region = host_allocate(host, 3 * (size_t)layout->extent_span);
    fs->decoded = host_allocate(host, layout->extent_span);
    return fs->record && fs->region && fs->decoded ? 0 : -ENOMEM;
}

void tephra_abandon(struct tephra *fs)
{
    if (!fs)
        return;
    const struct host host = fs->store.host;
    store_destroy(&fs->store);
    holds_clear(&fs->holds);
    codecs_destroy(&fs->codecs);
    host_release(&host, fs->record);
    host_release(&host, fs->region);
    host_release(&host, fs->decoded);
    if (fs->overlay)
        fs->destroy_overlay(fs->overlay);
    host_release(&host, fs);
}

int volume_prepare(struct tephra *fs)
{
    if (fs->store.read_only)
        return -EROFS;
    /* One step in any case, or the cleaner would go on copying data that is already deleted. */
    const uint64_t largest_charge = 3 * (uint64_t)fs->store.transaction.room;
    int status;
    do
        status = orphans_step(fs);
    while (status > 0 && fs->store.journal.space.used + largest_charge > store_capacity(&fs->store));
    return status < 0 && status != -ENOSPC ? status : 0;
}

int volume_result(const struct tephra *fs, int status)
{
    if (status == -EUCLEAN || status == -ENOTRECOVERABLE)
        return -EIO;
    if (!status_is_passing(status) && status != -ENODEV)
        return status;
    host_log(&fs->store.host, TEPHRA_ERROR, "%s", status_text(status));
    return -EIO;
}

void volume_log_malformed(struct tephra *fs, const struct key *key)
{
    fs->store.journal.media.damaged = true;
    host_log(&fs->store.host, TEPHRA_ERROR,
             "inode %" PRIu64 " has a malformed or missing record of kind %u; run fsck.tephrafs", key->object,
             key->kind);
}

static int make_root(struct tephra *fs, const struct tephra_format_options *options)
{
    const struct tephra_time now = host_now(&fs->store.host);
    const struct inode root = {
        .stat = {.ino = TEPHRA_ROOT,
                 .mode = S_IFDIR | 0755,
                 .links = 2,
                 .uid = options->root_uid,
                 .gid = options->root_gid,
                 .atime = now,
                 .mtime = now,
                 .ctime = now},
        .parent = TEPHRA_ROOT,
    };
    struct transaction *transaction = store_begin(&fs->store);
    inode_put(transaction, &root);
    return store_commit(&fs->store, transaction, STORE_ADD);
}

/* Ends a call that makes a volume. `status` is yet to be described. */
static int deliver(struct tephra *fs, int status, struct tephra **result, struct tephra_error *error)
{
    if (status == 0) {
        *result = fs;
        return 0;
    }
    tephra_abandon(fs);
    return fail(error, status, "%s", status_text(status));
}

int tephra_build(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_format_options *options, struct tephra **fs, struct tephra_error *error)
{
    static const struct tephra_format_options defaults = {0};
    if (!options)
        options = &defaults;
    if (check_compression(options->compression, error) < 0)
        return -EOPNOTSUPP;
    struct tephra *volume = volume_create(&(struct host){.calls = *host});
    if (!volume)
        return deliver(volume, -ENOMEM, fs, error);
    int status = store_format(&volume->store, flash, options, error);
    if (status < 0) {
        tephra_abandon(volume);
        return status_for_setup(status);
    }
    volume->store.journal.facts.codec = (uint8_t)codec_of(options->compression, CODEC_BEST);
    status = volume_ready(volume, TEPHRA_COMPRESS_DEFAULT);
    return deliver(volume, status < 0 ? status : volume_result(volume, make_root(volume, options)), fs,
                   error);
}

int tephra_format(struct tephra_flash *flash, const struct tephra_host *host,
                  const struct tephra_format_options *options, struct tephra_error *error)
{
    struct tephra *volume = NULL;
    int status = tephra_build(flash, host, options, &volume, error);
    if (status != 0)
        return status;
    status = tephra_unmount(volume);
    return status_describe(error, status);
}

int volume_mount(struct tephra_flash *flash, const struct host *host,
                 const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    if (check_compression(options->compression, error) < 0)
        return -EOPNOTSUPP;
    struct tephra *volume = volume_create(host);
    if (!volume)
        return deliver(volume, -ENOMEM, fs, error);
    const int status = store_mount(&volume->store, flash, options, error);
    if (status < 0) {
        tephra_abandon(volume);
        return status;
    }
    return deliver(volume, volume_ready(volume, options->compression), fs, error);
}

int tephra_unmount(struct tephra *fs)
{
    /* Orphans are finished now, so that a later mount that only reads has nothing to write. */
    if (fs->store.written) {
        holds_clear(&fs->holds);
        fs->next_orphan = 0;
        orphans_finish(fs);
    }
    const int status = volume_result(fs, store_unmount(&fs->store));
    tephra_abandon(fs);
    return status;
}

int tephra_sync(struct tephra *fs)
{
    return volume_result(fs, store_sync(&fs->store));
}

bool tephra_is_dirty(const struct tephra *fs)
{
    return fs->store.unsynced;
}

int tephra_step(struct tephra *fs)
{
    const int status = orphans_step(fs);
    return volume_result(fs, status != 0 ? status : store_step(&fs->store, true));
}
