/* The errors that tephra.h lists for each call, and when they apply. */
#include "tests/support/model.h"

#include <errno.h>
#include <sys/stat.h>

enum { EITHER_FLAG = TEPHRA_FLAG_IMMUTABLE | TEPHRA_FLAG_APPEND };

/* A call being judged. */
struct hearing {
    const struct model *model;
    const struct operation *operation;
    struct refusals refusals;
};

static void refuse_if(struct hearing *hearing, bool condition, int error)
{
    if (condition)
        hearing->refusals.errors[hearing->refusals.count++] = error;
}

static bool is_directory(const struct model_file *file)
{
    return file && S_ISDIR(file->stat.mode);
}

static const struct model_file *need_inode(struct hearing *hearing, tephra_ino ino)
{
    const struct model_file *file = model_find(hearing->model, ino);
    refuse_if(hearing, !file, -ESTALE);
    return file;
}

static void need_regular_file(struct hearing *hearing)
{
    const struct model_file *file = need_inode(hearing, hearing->operation->ino);
    refuse_if(hearing, file && !S_ISREG(file->stat.mode), is_directory(file) ? -EISDIR : -EINVAL);
}

/* Returns the file that has the name, if any. */
static const struct model_file *need_place(struct hearing *hearing, const struct place *place)
{
    const struct model_file *directory = need_inode(hearing, place->directory);
    refuse_if(hearing, directory && !is_directory(directory), -ENOTDIR);
    refuse_if(hearing, is_directory(directory) && directory->stat.links == 0, -ENOENT);
    return model_find(hearing->model, model_lookup(hearing->model, place));
}

static const struct model_file *need_name(struct hearing *hearing, const struct place *place)
{
    size_t before = hearing->refusals.count;
    const struct model_file *file = need_place(hearing, place);
    refuse_if(hearing, !file && hearing->refusals.count == before, -ENOENT);
    return file;
}

/* Whether `directory` is `file` or lies below it. */
static bool encloses(const struct model *model, const struct model_file *file, tephra_ino directory)
{
    const struct model_file *step = model_find(model, directory);
    while (is_directory(step) && step != file && step->stat.ino != TEPHRA_ROOT)
        step = model_find(model, step->parent);
    return is_directory(file) && step == file;
}

static void judge_rename(struct hearing *hearing)
{
    const struct operation *operation = hearing->operation;
    bool exchange = operation->flags == TEPHRA_RENAME_EXCHANGE;
    const struct model_file *moved = need_name(hearing, &operation->place);
    const struct model_file *other = (exchange ? need_name : need_place)(hearing, &operation->to);
    refuse_if(hearing, other && operation->flags == TEPHRA_RENAME_NOREPLACE, -EEXIST);
    refuse_if(hearing, encloses(hearing->model, moved, operation->to.directory), -EINVAL);
    if (!moved || !other || moved == other)
        return;
    if (exchange) {
        refuse_if(hearing, encloses(hearing->model, other, operation->place.directory), -EINVAL);
        return;
    }
    refuse_if(hearing, is_directory(moved) && !is_directory(other), -ENOTDIR);
    refuse_if(hearing, !is_directory(moved) && is_directory(other), -EISDIR);
    refuse_if(hearing, other->entries.count > 0, -ENOTEMPTY);
}

static void judge_removal(struct hearing *hearing)
{
    const struct model_file *file = need_name(hearing, &hearing->operation->place);
    if (hearing->operation->kind == DO_UNLINK) {
        refuse_if(hearing, is_directory(file), -EISDIR);
    } else if (file) {
        refuse_if(hearing, !is_directory(file), -ENOTDIR);
        refuse_if(hearing, file->entries.count > 0, -ENOTEMPTY);
    }
}

static void judge_xattr(struct hearing *hearing)
{
    const struct operation *operation = hearing->operation;
    const struct model_file *file = need_inode(hearing, operation->ino);
    if (!file)
        return;
    bool present = model_table_find(&file->xattrs, operation->place.name);
    bool must_exist = operation->kind == DO_REMOVEXATTR || (operation->flags & TEPHRA_XATTR_REPLACE);
    refuse_if(hearing, present && (operation->flags & TEPHRA_XATTR_CREATE), -EEXIST);
    refuse_if(hearing, !present && must_exist, -ENODATA);
}

static bool has_flag(const struct model *model, tephra_ino ino, unsigned flags)
{
    const struct model_file *file = model_find(model, ino);
    return file && (file->flags & flags);
}

static bool may_not_enter(const struct model *model, const struct place *place)
{
    return has_flag(model, place->directory, TEPHRA_FLAG_IMMUTABLE);
}

static bool may_not_leave(const struct model *model, const struct place *place)
{
    const tephra_ino ino = model_lookup(model, place);
    return ino && (has_flag(model, ino, EITHER_FLAG) || has_flag(model, place->directory, EITHER_FLAG));
}

/* Linux does two things to an append-only file on a writer's behalf: it stamps it, and drops set-id bits. */
static bool is_side_effect(const struct model_file *file, const struct operation *operation)
{
    unsigned which = operation->flags & ~(unsigned)(TEPHRA_SET_ATIME_NOW | TEPHRA_SET_MTIME_NOW);
    const uint32_t before = file->stat.mode & ALLPERMS, after = operation->values.mode & ALLPERMS;
    if (after != before &&
        (after == (before & ~(uint32_t)S_ISUID) || after == (before & ~(uint32_t)S_ISGID) ||
         after == (before & ~(uint32_t)(S_ISUID | S_ISGID))))
        which &= ~(unsigned)TEPHRA_SET_MODE;
    return which == 0;
}

/* The rules are those of Linux's VFS and ext4. */
static bool flags_forbid(const struct model *model, const struct operation *operation)
{
    const struct model_file *file = model_find(model, operation->ino);
    const bool immutable = has_flag(model, operation->ino, TEPHRA_FLAG_IMMUTABLE);
    const bool flagged = has_flag(model, operation->ino, EITHER_FLAG);
    switch (operation->kind) {
    case DO_CREATE:
        return may_not_enter(model, &operation->place);
    case DO_LINK:
        return flagged || may_not_enter(model, &operation->place);
    case DO_UNLINK:
    case DO_RMDIR:
        return may_not_leave(model, &operation->place);
    case DO_RENAME:
    case DO_WHITEOUT:
        return model_lookup(model, &operation->place) != model_lookup(model, &operation->to) &&
               (may_not_leave(model, &operation->place) || may_not_leave(model, &operation->to) ||
                may_not_enter(model, &operation->to));
    case DO_WRITE:
        return immutable || (flagged && operation->offset < file->stat.size);
    case DO_ALLOCATE:
        return immutable || (flagged && (operation->flags & TEPHRA_ALLOCATE_ZERO));
    case DO_SETATTR:
        return immutable || (flagged && !is_side_effect(file, operation));
    case DO_PUNCH:
    case DO_SETXATTR:
    case DO_REMOVEXATTR:
        return flagged;
    default:
        return false;
    }
}

static bool needs_to_write(enum operation_kind kind)
{
    return kind != DO_HOLD && kind != DO_RELEASE && kind != DO_READ && kind != DO_SYNC && kind != DO_STEP &&
           kind != DO_REMOUNT && kind != DO_READ_ONLY && kind != DO_WRITABLE;
}

struct refusals model_refusals(const struct model *model, const struct operation *operation)
{
    if (operation_is_on_timeline(operation))
        return model_timeline_refusals(model, operation);
    struct hearing hearing = {.model = model, .operation = operation};
    switch (operation->kind) {
    case DO_LINK:
        refuse_if(&hearing, is_directory(need_inode(&hearing, operation->ino)), -EPERM);
        refuse_if(&hearing, need_place(&hearing, &operation->place), -EEXIST);
        break;
    case DO_CREATE:
        refuse_if(&hearing, need_place(&hearing, &operation->place), -EEXIST);
        break;
    case DO_UNLINK:
    case DO_RMDIR:
        judge_removal(&hearing);
        break;
    case DO_RENAME:
        judge_rename(&hearing);
        break;
    case DO_WHITEOUT:
        judge_rename(&hearing);
        refuse_if(&hearing, operation->flags == TEPHRA_RENAME_EXCHANGE, -EINVAL);
        break;
    case DO_READ:
    case DO_WRITE:
    case DO_PUNCH:
    case DO_ALLOCATE:
        need_regular_file(&hearing);
        break;
    case DO_SETFLAGS:
        need_inode(&hearing, operation->ino);
        break;
    case DO_SETATTR:
    case DO_HOLD:
        if (operation->flags & TEPHRA_SET_SIZE)
            need_regular_file(&hearing);
        else
            need_inode(&hearing, operation->ino);
        break;
    case DO_SETXATTR:
    case DO_REMOVEXATTR:
        judge_xattr(&hearing);
        break;
    default:
        break;
    }
    refuse_if(&hearing, flags_forbid(model, operation), -EPERM);
    refuse_if(&hearing, model->read_only && needs_to_write(operation->kind), -EROFS);
    return hearing.refusals;
}

bool model_needs_no_space(const struct model *model, const struct operation *operation)
{
    const struct model_file *file = model_find(model, operation->ino);
    const bool shared = model_snapshots_have(model, operation->ino);
    switch (operation->kind) {
    case DO_UNLINK:
    case DO_RMDIR:
        return !model_snapshots_have(model, model_lookup(model, &operation->place));
    case DO_REMOVEXATTR:
        return !shared;
    case DO_SNAPSHOT:
    case DO_BEGIN:
    case DO_CREATE:
    case DO_LINK:
    case DO_RENAME:
    case DO_WRITE:
    case DO_PUNCH:
    case DO_SETXATTR:
    case DO_WHITEOUT:
    case DO_ALLOCATE:
        return false;
    case DO_SETFLAGS:
        return file && !shared && (operation->flags & ~file->flags) == 0;
    case DO_SETATTR:
        return file && !shared && operation->flags == TEPHRA_SET_SIZE &&
               operation->values.size < file->stat.size;
    default:
        return true;
    }
}
