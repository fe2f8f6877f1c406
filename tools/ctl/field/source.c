#include "tools/ctl/field/source.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "hal/error.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/snapshot_name.h"
#include "tools/common/volume.h"

enum { MOST_LINKS_FOLLOWED = 40 };

static int mount_tree(struct source *source, const struct tephra_host *host,
                      const struct tephra_mount_options *options, const char *snapshot,
                      const struct loaded_key *key, struct tephra_error *error)
{
    const struct tephra_mount_request request = {
        .size = sizeof request, .options = *options, .snapshot = snapshot};
    const int result = key_mount(source->flash, host, &request, key, &source->fs, error);
    if (result == -ENOENT && snapshot)
        error_describe(error, "it has no snapshot '%s'; 'tephractl snapshot list' names them", snapshot);
    return result;
}

/* A mount may work and yet show less than a salvage, as when a frame of the log is lost. So a salvage comes
 * first, unless the device holds something else. Of a sound volume it is an ordinary mount. */
static int salvage_or_mount(struct source *source, const char *snapshot, struct loaded_key *key)
{
    const struct tephra_mount_options plain = {.read_only = true}, salvage = {.salvage = true};
    struct tephra_error error = {""};
    int result = mount_tree(source, &(struct tephra_host){0}, &plain, NULL, key, &error);
    if (result == 0) {
        key_narrow(key, source->fs);
        tephra_abandon(source->fs);
    }

    const struct tephra_host host = program_host();
    const bool is_misread = result < 0 && contents_explain(source->flash, result, &error);
    const bool may_be_saved =
        !is_misread && (result == 0 || result == -EUCLEAN || result == -EIO || result == -EMEDIUMTYPE);
    struct tephra_error salvage_error = {""};
    const int salvaged =
        may_be_saved ? mount_tree(source, &host, &salvage, snapshot, key, &salvage_error) : result;
    const bool lacks_key =
        result < 0 && (salvaged == -ENOKEY || salvaged == -EKEYREJECTED || salvaged == -EKEYREVOKED);
    if (may_be_saved && (salvaged == -ENOENT || lacks_key)) {
        complain_of_device(source->name, &salvage_error);
        return salvaged;
    }
    if (salvaged == 0) {
        source->is_incomplete |= result < 0; /* The library has said why. */
        return 0;
    }
    if (result == 0) {
        complain("%s: it cannot be salvaged, and is read as it mounts: %s", source->name, salvage_error.text);
        source->is_incomplete = true;
        result = mount_tree(source, &host, &plain, snapshot, key, &error);
    }
    if (result < 0)
        complain_of_device(source->name, &error);
    return result;
}

int source_open(struct source *source, const char *name, const struct source_options *options)
{
    *source = (struct source){.name = name};
    if (options->snapshot && snapshot_name_check(options->snapshot) < 0)
        return -EINVAL;
    struct contents contents;
    int result = open_device_to_read(name, &source->flash, &contents);
    if (result < 0)
        return result;
    source->is_incomplete = contents.kind == CONTENTS_CUT_OFF;
    if (contents.next_volume)
        complain("%s: another volume follows this one; reach it with ,offset=%" PRIu64, name,
                 contents.next_volume);
    struct loaded_key key;
    result = key_load_or_complain(&key, &options->key);
    if (result == 0)
        result = salvage_or_mount(source, options->snapshot, &key);
    key_wipe(&key);
    if (result < 0)
        tephra_device_close(source->flash);
    return result;
}

int source_parse_options(int argc, char **argv, const char *usage, struct source_options *options)
{
    static const struct option table[] = {{"snapshot", required_argument, NULL, 's'}, {0}};
    *options = (struct source_options){0};
    for (int option; (option = next_keyed_option(argc, argv, "", table, usage, &options->key)) != OPTION_END;
         options->snapshot = optarg)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    return 0;
}

int source_close(struct source *source, int status)
{
    struct tephra_info info;
    tephra_info(source->fs, &info);
    tephra_abandon(source->fs);
    tephra_device_close(source->flash);
    return source->is_incomplete || info.damaged ? EXIT_FAILURE : status;
}

struct resolver {
    struct tephra *fs;
    struct tephra_stat at;
    unsigned links_followed;
};

static int walk(struct resolver *resolver, const char *path, bool follow);

static int step(struct resolver *resolver, const char *name, bool follow)
{
    struct tephra_stat next;
    int result = tephra_lookup(resolver->fs, resolver->at.ino, name, &next);
    if (result < 0)
        return result;
    if (!follow || !S_ISLNK(next.mode)) {
        resolver->at = next;
        return 0;
    }
    if (++resolver->links_followed > MOST_LINKS_FOLLOWED)
        return -ELOOP;
    char target[TEPHRA_TARGET_MAX + 1];
    result = tephra_readlink(resolver->fs, next.ino, target);
    return result < 0 ? result : walk(resolver, target, true);
}

static int walk(struct resolver *resolver, const char *path, bool follow)
{
    int result = *path == '/' ? tephra_getattr(resolver->fs, TEPHRA_ROOT, &resolver->at) : 0;
    for (size_t length; result == 0 && *(path += strspn(path, "/")); path += length) {
        length = strcspn(path, "/");
        char *name = must_have(strndup(path, length));
        result = step(resolver, name, follow || path[length] == '/');
        free(name);
    }
    return result;
}

int source_resolve(const struct source *source, const char *path, bool follow, struct tephra_stat *stat)
{
    struct resolver resolver = {.fs = source->fs};
    int result = walk(&resolver, "/", false);
    if (result == 0)
        result = walk(&resolver, path, follow);
    if (result < 0)
        complain("%s: %s: %s", source->name, path, source_strerror(result));
    *stat = resolver.at;
    return result;
}

const char *source_strerror(int code)
{
    return code == -EIO || code == -ESTALE ? "damaged or missing in the volume" : strerror(-code);
}
