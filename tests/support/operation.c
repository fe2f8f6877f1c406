#include "tests/support/operation.h"

#include "fs/posix/volume.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

uint8_t *operation_bytes(const struct operation *operation)
{
    if (operation->kind == DO_PUNCH)
        return texture_make(TEXTURE_ZEROS, 0, operation->length);
    if (operation->kind != DO_CREATE)
        return texture_make(operation->texture, operation->seed, operation->length);

    uint8_t *target = texture_make(TEXTURE_TEXT, operation->seed, operation->length + 1);
    target[operation->length] = '\0';
    return target;
}

static int call_create(struct operation *operation, struct tephra *fs, const char *target)
{
    const struct tephra_stat *values = &operation->values;
    const struct tephra_new_file file = {
        .mode = values->mode,
        .umask = S_ISLNK(values->mode) ? 0 : OPERATION_UMASK,
        .uid = values->uid,
        .gid = values->gid,
        .device_major = values->device_major,
        .device_minor = values->device_minor,
        .target = S_ISLNK(values->mode) ? target : NULL,
    };
    struct tephra_stat stat;
    int result = tephra_create(fs, operation->place.directory, operation->place.name, &file, &stat);
    if (result == 0)
        operation->ino = stat.ino;
    return result;
}

/* No call tells the whiteout's number, and a lookup might meet a fault. So it is taken from the accounts. */
static int call_whiteout(struct operation *operation, struct tephra *fs)
{
    const int result = tephra_rename_whiteout(
        fs, operation->place.directory, operation->place.name, operation->to.directory, operation->to.name,
        (enum tephra_rename_mode)operation->flags, operation->values.uid, operation->values.gid);
    if (result == 0)
        operation->ino = fs->state->totals->next_object - 1;
    return result;
}

static int call_step(struct tephra *fs, uint32_t steps)
{
    int result = 1;
    while (result > 0 && steps-- > 0)
        result = tephra_step(fs);
    return result < 0 ? result : 0;
}

static int call_scrub(struct tephra *fs, uint32_t blocks)
{
    struct tephra_scrub_totals totals = {0};
    uint32_t cursor = 0;
    int result = 1;
    while (result > 0 && blocks-- > 0)
        result = tephra_scrub(fs, &cursor, &totals);
    if (result < 0)
        return result;
    return totals.records_lost ? -EIO : 0;
}

static int64_t call(struct operation *operation, struct tephra *fs, const uint8_t *bytes)
{
    const struct place *place = &operation->place;
    tephra_ino ino = operation->ino;
    switch (operation->kind) {
    case DO_CREATE:
        return call_create(operation, fs, (const char *)bytes);
    case DO_LINK:
        return tephra_link(fs, ino, place->directory, place->name, NULL);
    case DO_UNLINK:
        return tephra_unlink(fs, place->directory, place->name);
    case DO_RMDIR:
        return tephra_rmdir(fs, place->directory, place->name);
    case DO_RENAME:
        return tephra_rename(fs, place->directory, place->name, operation->to.directory, operation->to.name,
                             (enum tephra_rename_mode)operation->flags);
    case DO_WRITE:
        return tephra_write(fs, ino, operation->offset, bytes, operation->length);
    case DO_PUNCH:
        return tephra_punch(fs, ino, operation->offset, operation->length);
    case DO_SETATTR:
        return tephra_setattr(fs, ino, operation->flags, &operation->values, NULL);
    case DO_SETXATTR:
        return tephra_setxattr(fs, ino, place->name, bytes, operation->length, operation->flags);
    case DO_REMOVEXATTR:
        return tephra_removexattr(fs, ino, place->name);
    case DO_HOLD:
        return tephra_hold(fs, ino);
    case DO_RELEASE:
        tephra_release(fs, ino);
        return 0;
    case DO_SYNC:
        return tephra_sync(fs);
    case DO_STEP:
        return call_step(fs, operation->length);
    case DO_SCRUB:
        return call_scrub(fs, operation->length);
    case DO_WHITEOUT:
        return call_whiteout(operation, fs);
    case DO_ALLOCATE:
        return tephra_allocate(fs, ino, operation->offset, operation->length, operation->flags);
    case DO_SETFLAGS:
        return tephra_setflags(fs, ino, operation->flags);
    case DO_READ_ONLY:
    case DO_WRITABLE:
        return tephra_remount(fs, operation->kind == DO_READ_ONLY);
    case DO_SNAPSHOT:
        return tephra_snapshot_create(fs, place->name);
    case DO_DELETE_SNAPSHOT:
        return tephra_snapshot_delete(fs, place->name);
    case DO_ROLLBACK:
        return tephra_snapshot_rollback(fs, place->name, operation->flags);
    case DO_CANCEL_ROLLBACK:
        return tephra_snapshot_cancel_rollback(fs);
    case DO_BEGIN:
        return tephra_update_begin(fs);
    case DO_COMMIT:
        return tephra_update_commit(fs, operation->length);
    case DO_CONFIRM:
        return tephra_update_confirm(fs);
    case DO_ABORT:
        return tephra_update_abort(fs);
    default:
        abort();
    }
}

void operation_call(struct operation *operation, struct tephra *fs)
{
    uint8_t *bytes = operation_bytes(operation);
    operation->result = call(operation, fs, bytes);
    free(bytes);
}

static void print_place(const struct place *place, FILE *stream)
{
    enum { SHOWN = 16 };
    if (!place->name[0])
        return;
    fputc(' ', stream);
    if (place->directory)
        fprintf(stream, "%" PRIu64 "/", place->directory);
    fprintf(stream, "%.*s%s", SHOWN, place->name, strlen(place->name) > SHOWN ? "..." : "");
}

static void print_field(const char *name, uint64_t value, FILE *stream)
{
    if (value)
        fprintf(stream, " %s=%" PRIu64, name, value);
}

void operation_print(const struct operation *operation, FILE *stream)
{
    static const char *const names[OPERATION_KINDS] = {
        "create",     "link",     "unlink",          "rmdir",    "rename",          "write",    "punch",
        "setattr",    "setxattr", "removexattr",     "hold",     "release",         "read",     "sync",
        "step",       "scrub",    "remount",         "whiteout", "allocate",        "setflags", "remount,ro",
        "remount,rw", "snapshot", "delete-snapshot", "rollback", "cancel-rollback", "begin",    "commit",
        "confirm",    "abort"};
    fputs(names[operation->kind], stream);
    print_field("ino", operation->ino, stream);
    print_place(&operation->place, stream);
    print_place(&operation->to, stream);
    print_field("offset", operation->offset, stream);
    print_field("length", operation->length, stream);
    print_field("flags", operation->flags, stream);
    print_field("size", operation->values.size, stream);
    if (operation->values.mode)
        fprintf(stream, " mode=%#" PRIo32, operation->values.mode);
    if (operation->kind == DO_WRITE)
        fprintf(stream, " %s", texture_name(operation->texture));
}
