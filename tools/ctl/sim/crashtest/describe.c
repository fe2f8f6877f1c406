#include "tools/ctl/sim/crashtest/describe.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/memory.h"
#include "tools/ctl/trial/paths.h"

static char *name_file(const struct replay *replay, tephra_ino ino)
{
    char *path = path_of(replay->volume.fs, replay_ino(replay, ino));
    return path ? path : must_have(strdup("a file with no name"));
}

static char *name_entry(const struct replay *replay, tephra_ino directory, const char *name)
{
    if (directory == TEPHRA_ROOT)
        return must_have(strdup(name));
    char *parent = name_file(replay, directory), *path = string_format("%s/%s", parent, name);
    free(parent);
    return path;
}

static char *describe_create(const struct call *call, const char *path)
{
    if (S_ISLNK(call->values.mode))
        return string_format("symlink %s to %s", path, call->to_name);
    return string_format("%s %s", S_ISDIR(call->values.mode) ? "mkdir" : "create", path);
}

static char *describe_rename(const struct replay *replay, const struct call *call, const char *from)
{
    char *to = name_entry(replay, call->to_directory, call->to_name);
    char *text = call->flags == TEPHRA_RENAME_EXCHANGE
                     ? string_format("exchange %s and %s", from, to)
                     : string_format("rename %s to %s%s", from, to,
                                     call->kind == CALL_WHITEOUT ? ", with a whiteout" : "");
    free(to);
    return text;
}

static char *describe_range(const struct call *call, const char *verb, const char *path)
{
    return string_format("%s %" PRIu64 " byte%s at %" PRIu64 " of %s", verb, call->length,
                         call->length == 1 ? "" : "s", call->offset, path);
}

static char *describe_setattr(const struct call *call, const char *path)
{
    if (call->flags & TEPHRA_SET_SIZE)
        return string_format("truncate %s to %" PRIu64 " bytes", path, call->values.size);
    if (call->flags & (TEPHRA_SET_UID | TEPHRA_SET_GID))
        return string_format("chown %s", path);
    if (call->flags & TEPHRA_SET_MODE)
        return string_format("chmod %s to %03" PRIo32, path, call->values.mode);
    return string_format("set the times of %s", path);
}

static char *describe_with_path(const struct replay *replay, const struct call *call, const char *path)
{
    switch (call->kind) {
    case CALL_CREATE:
        return describe_create(call, path);
    case CALL_LINK:
        return string_format("link a file as %s", path);
    case CALL_UNLINK:
        return string_format("unlink %s", path);
    case CALL_RMDIR:
        return string_format("rmdir %s", path);
    case CALL_RENAME:
    case CALL_WHITEOUT:
        return describe_rename(replay, call, path);
    case CALL_WRITE:
        return describe_range(call, "write", path);
    case CALL_PUNCH:
        return describe_range(call, "punch", path);
    case CALL_ALLOCATE:
        return describe_range(call, call->flags & TEPHRA_ALLOCATE_ZERO ? "zero" : "allocate", path);
    case CALL_SETATTR:
        return describe_setattr(call, path);
    case CALL_SETFLAGS:
        return string_format("chattr %s", path);
    case CALL_SETXATTR:
        return string_format("set the xattr %s of %s", call->name, path);
    case CALL_REMOVEXATTR:
        return string_format("remove the xattr %s of %s", call->name, path);
    case CALL_PRINT:
    case CALL_SYNC:
    case CALL_KINDS:
        break;
    }
    return must_have(strdup("no change"));
}

char *describe_call(const struct replay *replay, const struct call *call)
{
    char *path = call->directory && call->name ? name_entry(replay, call->directory, call->name)
                                               : name_file(replay, call->ino);
    char *text = describe_with_path(replay, call, path);
    free(path);
    return text;
}
