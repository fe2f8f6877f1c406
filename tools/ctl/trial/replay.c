#include "tools/ctl/trial/replay.h"

#include <errno.h>
#include <stdlib.h>

#include "tools/common/memory.h"
#include "tools/ctl/trial/key.h"

static struct tephra_time recorded_time(void *context)
{
    const struct replay *replay = context;
    return replay->time;
}

bool replay_open(struct replay *replay, const char *chip, enum tephra_compression compression)
{
    *replay = (struct replay){.device = string_format("%s,nosync", chip)};
    struct tephra_host host = program_host();
    host.context = replay;
    host.now = recorded_time;
    const struct tephra_mount_options options = {.compression = compression};
    if (volume_open_keyed(&replay->volume, replay->device, &host, &options, trial_key()) == 0)
        return true;
    free(replay->device);
    return false;
}

bool replay_close(struct replay *replay)
{
    const int result = volume_close(&replay->volume);
    number_map_free(&replay->inodes);
    free(replay->device);
    return result == 0;
}

tephra_ino replay_ino(const struct replay *replay, tephra_ino recorded)
{
    return number_map_get(&replay->inodes, recorded, recorded);
}

static int create(struct replay *replay, tephra_ino directory, const struct call *call)
{
    const struct tephra_new_file file = {.mode = call->values.mode,
                                         .umask = call->flags,
                                         .uid = call->values.uid,
                                         .gid = call->values.gid,
                                         .device_major = call->values.device_major,
                                         .device_minor = call->values.device_minor,
                                         .target = call->to_name};
    struct tephra_stat stat;
    const int result = tephra_create(replay->volume.fs, directory, call->name, &file, &stat);
    if (result == 0)
        number_map_put(&replay->inodes, call->ino, stat.ino);
    return result;
}

static int write_all(struct tephra *fs, tephra_ino ino, const struct call *call)
{
    const int64_t written = tephra_write(fs, ino, call->offset, call->data, (size_t)call->length);
    return written < 0 ? (int)written : (uint64_t)written < call->length ? -ENOSPC : 0;
}

static int make_call(struct replay *replay, const struct call *call)
{
    struct tephra *fs = replay->volume.fs;
    const tephra_ino ino = replay_ino(replay, call->ino), directory = replay_ino(replay, call->directory),
                     to_directory = replay_ino(replay, call->to_directory);
    switch (call->kind) {
    case CALL_PRINT:
        return 0;
    case CALL_SYNC:
        return tephra_sync(fs);
    case CALL_CREATE:
        return create(replay, directory, call);
    case CALL_LINK:
        return tephra_link(fs, ino, directory, call->name, NULL);
    case CALL_UNLINK:
        return tephra_unlink(fs, directory, call->name);
    case CALL_RMDIR:
        return tephra_rmdir(fs, directory, call->name);
    case CALL_RENAME:
        return tephra_rename(fs, directory, call->name, to_directory, call->to_name,
                             (enum tephra_rename_mode)call->flags);
    case CALL_WHITEOUT:
        return tephra_rename_whiteout(fs, directory, call->name, to_directory, call->to_name,
                                      (enum tephra_rename_mode)call->flags, call->values.uid,
                                      call->values.gid);
    case CALL_WRITE:
        return write_all(fs, ino, call);
    case CALL_PUNCH:
        return tephra_punch(fs, ino, call->offset, call->length);
    case CALL_ALLOCATE:
        return tephra_allocate(fs, ino, call->offset, call->length, call->flags);
    case CALL_SETATTR:
        return tephra_setattr(fs, ino, call->flags, &call->values, NULL);
    case CALL_SETFLAGS:
        return tephra_setflags(fs, ino, call->flags);
    case CALL_SETXATTR:
        return tephra_setxattr(fs, ino, call->name, call->data ? call->data : "", (size_t)call->length,
                               call->flags);
    case CALL_REMOVEXATTR:
        return tephra_removexattr(fs, ino, call->name);
    case CALL_KINDS:
        break;
    }
    return -EINVAL;
}

int replay_call(struct replay *replay, const struct call *call)
{
    replay->time = call->time;
    int result = call->holds_victim ? tephra_hold(replay->volume.fs, replay_ino(replay, call->victim)) : 0;
    if (result == 0)
        result = make_call(replay, call);
    if (result == 0 && call->releases_ino)
        tephra_release(replay->volume.fs, replay_ino(replay, call->ino));
    return result;
}
