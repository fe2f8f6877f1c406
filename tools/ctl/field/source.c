#include "tools/ctl/field/source.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/volume.h"

enum { MOST_LINKS_FOLLOWED = 40 };

static int mount_or_salvage(struct source *source)
{
    const struct tephra_host host = program_host();
    struct tephra_mount_options options = {.read_only = true};
    struct tephra_error error = {""};
    int result = tephra_mount(source->flash, &host, &options, &source->fs, &error);
    if (result == 0)
        return 0;

    options.salvage = true;
    bool is_misread = contents_explain(source->flash, result, &error);
    bool may_be_saved = !is_misread && (result == -EUCLEAN || result == -EIO || result == -EMEDIUMTYPE);
    if (!may_be_saved || tephra_mount(source->flash, &host, &options, &source->fs, NULL) < 0) {
        complain_of_device(source->name, &error);
        return result;
    }
    source->is_incomplete = true; /* The library has said why. */
    return 0;
}

int source_open(struct source *source, const char *name)
{
    *source = (struct source){.name = name};
    struct contents contents;
    int result = open_device_to_read(name, &source->flash, &contents);
    if (result < 0)
        return result;
    source->is_incomplete = contents.kind == CONTENTS_CUT_OFF;
    if (contents.next_volume)
        complain("%s: another volume follows this one; reach it with ,offset=%" PRIu64, name,
                 contents.next_volume);
    result = mount_or_salvage(source);
    if (result < 0)
        tephra_device_close(source->flash);
    return result;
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
