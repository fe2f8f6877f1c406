#include "tools/mkfs/build.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "hal/config.h"
#include "hal/device.h"
#include "hal/error.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/common/volume.h"
#include "tools/mkfs/fill.h"

enum { TOO_FULL = 1 }; /* Beside 0 and the errors that have been complained of. */

enum { GROWTH_FACTOR = 4 };

static struct tephra_time tree_time(void *tree)
{
    return ((const struct tree *)tree)->now;
}

static int take_snapshot(const struct build *build, struct tephra_flash *flash, struct tephra *fs)
{
    const int result = tephra_snapshot_create(fs, build->snapshot);
    if (result < 0 && result != -ENOSPC)
        complain("%s: cannot take the snapshot: %s", build->device_name, device_strerror(flash, result));
    return result;
}

/* `info` is also filled after TOO_FULL. */
static int attempt(const struct build *build, struct tephra_flash *flash, const char *activity,
                   struct tephra_info *info)
{
    struct tephra_host host = program_host();
    host.context = build->tree;
    host.now = tree_time;
    struct tephra *fs;
    struct tephra_error error = {""};
    struct tephra_key room;
    int result =
        tephra_build_keyed(flash, &host, &build->options, key_for_library(build->key, &room), &fs, &error);
    key_wipe(build->key);
    if (result < 0) {
        if (result == -EEXIST)
            error_describe(&error, "it holds a volume; --force overwrites it");
        complain_of_device(build->device_name, &error);
        return result;
    }

    /* An image must fill its blocks in order, and an empty volume would waste what is erased ahead. Without
     * memory for the queue, the filling only takes longer. */
    if (WITH_QUEUE && !build->options.image && build->tree->nodes->next)
        (void)tephra_use_queue(fs, tephra_device_queue(flash), 0);
    result = fill_volume(fs, build->tree, activity);
    if (result == 0 && build->snapshot)
        result = take_snapshot(build, flash, fs);
    tephra_info(fs, info);
    if (result < 0) {
        tephra_abandon(fs);
        return result == -ENOSPC ? TOO_FULL : result;
    }
    result = tephra_unmount(fs);
    if (result < 0)
        complain("%s: cannot finish the volume: %s", build->device_name, device_strerror(flash, result));
    return result;
}

/* A trial must take as much space as the volume will, but nobody is to read it. */
static int attempt_with_lost_key(struct build trial, struct tephra_flash *scratch, const char *activity,
                                 struct tephra_info *info)
{
    struct loaded_key key = {0};
    if (trial.key->source.place != KEY_NOWHERE && key_invent(&key) < 0) {
        complain("no memory for a key");
        return -ENOMEM;
    }
    trial.key = &key;
    trial.options.image = true;
    return attempt(&trial, scratch, activity, info);
}

static int attempt_on_scratch(const struct build *build, const struct tephra_geometry *geometry,
                              const char *activity, struct tephra_info *info)
{
    char *path;
    int file = temporary_file(&path);
    if (file < 0)
        return file;
    char *name = string_format("%s,nosync", path);
    const struct tephra_device_options options = {.image_geometry = geometry};
    struct tephra_flash *scratch;
    struct tephra_error error = {""};
    int result = tephra_device_open(name, &options, &scratch, &error);
    unlink(path);
    close(file);
    free(name);
    if (result < 0) {
        complain("%s", error.text);
        free(path);
        return result;
    }

    complain_of_host_failures(scratch, path);
    result = attempt_with_lost_key(*build, scratch, activity, info);
    if (device_host_trouble(scratch))
        complain("that file is for a trial build; set TMPDIR to make it elsewhere");
    tephra_device_close(scratch);
    free(path);
    return result;
}

/* Only compressing the files tells what they need, so build on ever larger chips until they fit. */
static int explain_shortfall(const struct build *build, struct tephra_geometry geometry, uint64_t capacity)
{
    struct tephra_info larger;
    int result = TOO_FULL;
    while (result == TOO_FULL && geometry.block_count <= UINT32_MAX / GROWTH_FACTOR) {
        geometry.block_count *= GROWTH_FACTOR;
        result = attempt_on_scratch(build, &geometry, "Measuring", &larger);
    }
    if (result == 0 && larger.used > capacity)
        complain("%s: the files do not fit, by %s (%" PRIu64
                 " bytes): as stored they need %s, and the volume "
                 "holds %s",
                 build->device_name, size_text(larger.used - capacity).text, larger.used - capacity,
                 size_text(larger.used).text, size_text(capacity).text);
    else if (result == 0)
        complain("%s: the files do not fit, by less than %s: the volume holds %s", build->device_name,
                 size_text(larger.block_size).text, size_text(capacity).text);
    else
        complain("%s: the files do not fit: the volume holds %s", build->device_name,
                 size_text(capacity).text);
    return -ENOSPC;
}

static struct tephra_geometry good_part(struct tephra_flash *flash)
{
    struct tephra_geometry geometry = flash->geometry;
    for (uint32_t block = 0; block < flash->geometry.block_count; block++)
        geometry.block_count -= flash->ops->is_bad(flash, block) == 1;
    return geometry;
}

int build_volume(const struct build *build, struct tephra_flash *flash, struct tephra_info *info)
{
    int result = 0;
    if (build->rehearse) {
        const struct tephra_geometry geometry = good_part(flash);
        result = attempt_on_scratch(build, &geometry, "Measuring", info);
    }
    if (result == 0)
        result = attempt(build, flash, "Writing", info);
    return result == TOO_FULL ? explain_shortfall(build, flash->geometry, info->capacity) : result;
}
