/* What each call does when it succeeds. Times change as they do on Linux's own file systems. */
#include "tests/support/heap.h"
#include "tests/support/model.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static struct model_file *change(struct model *model, tephra_ino ino, struct tephra_time now)
{
    struct model_file *file = model_edit(model, ino);
    file->stat.ctime = now;
    return file;
}

static struct model_file *modify(struct model *model, tephra_ino ino, struct tephra_time now)
{
    struct model_file *file = change(model, ino, now);
    file->stat.mtime = now;
    return file;
}

static void forget_if_unused(struct model *model, tephra_ino ino)
{
    const struct model_file *file = model_find(model, ino);
    if (file->stat.links == 0 && file->holds == 0)
        model_remove(model, ino);
}

static void add_name(struct model *model, const struct place *place, tephra_ino ino, struct tephra_time now)
{
    struct model_file *directory = modify(model, place->directory, now);
    struct model_file *file = change(model, ino, now);
    model_table_put(&directory->entries, place->name, ino);
    if (S_ISDIR(file->stat.mode)) {
        directory->stat.links++;
        file->parent = place->directory;
        file->stat.links++; /* For its own "." */
    }
    file->stat.links++;
}

/* Returns the inode that had the name. It stays in the model even if that was its last. */
static tephra_ino take_name(struct model *model, const struct place *place, struct tephra_time now)
{
    struct model_file *file = change(model, model_lookup(model, place), now);
    struct model_file *directory = modify(model, place->directory, now);
    model_table_remove(&directory->entries, place->name);
    if (S_ISDIR(file->stat.mode)) {
        directory->stat.links--;
        file->stat.links--;
    }
    file->stat.links--;
    return file->stat.ino;
}

static void resize(struct model_file *file, uint64_t size)
{
    file->data = heap_resize(file->data, (size_t)size);
    if (size > file->stat.size)
        memset(file->data + file->stat.size, 0, (size_t)(size - file->stat.size));
    file->stat.size = size;
}

static void store(struct model_file *file, const struct operation *operation, uint64_t length)
{
    if (operation->offset + length > file->stat.size)
        resize(file, operation->offset + length);
    uint8_t *bytes = operation_bytes(operation);
    memcpy(file->data + operation->offset, bytes, (size_t)length);
    free(bytes);
}

static void apply_create(struct model *model, const struct operation *operation)
{
    const struct tephra_stat *parent = &model_find(model, operation->place.directory)->stat;
    struct model_file *file = model_edit(model, operation->ino);
    file->stat = operation->values;
    file->stat.ino = operation->ino;
    file->stat.atime = file->stat.mtime = operation->time;
    if (S_ISLNK(file->stat.mode))
        store(file, operation, operation->length);
    else
        file->stat.mode &= ~(uint32_t)OPERATION_UMASK;
    if (parent->mode & S_ISGID) {
        file->stat.gid = parent->gid;
        file->stat.mode |= S_ISDIR(file->stat.mode) ? S_ISGID : 0;
    }
    add_name(model, &operation->place, operation->ino, operation->time);
}

static void apply_rename(struct model *model, const struct operation *operation)
{
    tephra_ino other = model_lookup(model, &operation->to);
    if (other == model_lookup(model, &operation->place))
        return;
    if (other)
        take_name(model, &operation->to, operation->time);
    add_name(model, &operation->to, take_name(model, &operation->place, operation->time), operation->time);
    if (operation->flags == TEPHRA_RENAME_EXCHANGE)
        add_name(model, &operation->place, other, operation->time);
    else if (other)
        forget_if_unused(model, other);
}

static void apply_whiteout(struct model *model, const struct operation *operation)
{
    if (model_lookup(model, &operation->to) == model_lookup(model, &operation->place))
        return;
    apply_rename(model, operation);
    struct operation create = *operation;
    create.values =
        (struct tephra_stat){.mode = S_IFCHR, .uid = operation->values.uid, .gid = operation->values.gid};
    apply_create(model, &create);
}

static void apply_punch(struct model *model, const struct operation *operation)
{
    uint64_t size = model_find(model, operation->ino)->stat.size;
    if (operation->offset >= size)
        return;
    uint64_t left = size - operation->offset;
    store(modify(model, operation->ino, operation->time), operation,
          operation->length < left ? operation->length : left);
}

struct operation model_as_punch(const struct operation *operation)
{
    struct operation punch = *operation;
    if (operation->kind == DO_ALLOCATE && (operation->flags & TEPHRA_ALLOCATE_ZERO))
        punch.kind = DO_PUNCH;
    return punch;
}

static void apply_allocate(struct model *model, const struct operation *operation)
{
    const struct operation punch = model_as_punch(operation);
    if (punch.kind == DO_PUNCH)
        apply_punch(model, &punch);
    const uint64_t end = operation->offset + operation->length;
    if (!(operation->flags & TEPHRA_ALLOCATE_KEEP_SIZE) && end > model_find(model, operation->ino)->stat.size)
        resize(modify(model, operation->ino, operation->time), end);
}

static void apply_setflags(struct model *model, const struct operation *operation)
{
    if (model_find(model, operation->ino)->flags != operation->flags)
        change(model, operation->ino, operation->time)->flags = operation->flags;
}

static void apply_setattr(struct model *model, const struct operation *operation)
{
    const struct tephra_stat *values = &operation->values;
    struct model_file *file = change(model, operation->ino, operation->time);
    struct tephra_stat *stat = &file->stat;
    unsigned which = operation->flags;
    if (which & TEPHRA_SET_MODE)
        stat->mode = (stat->mode & S_IFMT) | (values->mode & ALLPERMS);
    if (which & TEPHRA_SET_UID)
        stat->uid = values->uid;
    if (which & TEPHRA_SET_GID)
        stat->gid = values->gid;
    if (which & TEPHRA_SET_SIZE)
        resize(file, values->size);
    if (which & (TEPHRA_SET_SIZE | TEPHRA_SET_MTIME_NOW))
        stat->mtime = operation->time;
    if (which & TEPHRA_SET_ATIME_NOW)
        stat->atime = operation->time;
    if (which & TEPHRA_SET_ATIME)
        stat->atime = values->atime;
    if (which & TEPHRA_SET_MTIME)
        stat->mtime = values->mtime;
    if (which & TEPHRA_SET_CTIME)
        stat->ctime = values->ctime;
}

static void apply_setxattr(struct model *model, const struct operation *operation)
{
    uint8_t *value = operation_bytes(operation);
    model_table_put(&change(model, operation->ino, operation->time)->xattrs, operation->place.name,
                    model_digest(value, operation->length));
    free(value);
}

static void release(struct model *model, tephra_ino ino, unsigned holds)
{
    model_edit(model, ino)->holds -= holds;
    forget_if_unused(model, ino);
}

static void release_all(struct model *model)
{
    for (size_t i = model->count; i-- > 0;)
        if (model->files[i]->holds)
            release(model, model->files[i]->stat.ino, model->files[i]->holds);
}

void model_apply(struct model *model, const struct operation *operation)
{
    struct tephra_time now = operation->time;
    if (operation->result < 0)
        return;
    switch (operation->kind) {
    case DO_CREATE:
        apply_create(model, operation);
        break;
    case DO_LINK:
        add_name(model, &operation->place, operation->ino, now);
        break;
    case DO_UNLINK:
    case DO_RMDIR:
        forget_if_unused(model, take_name(model, &operation->place, now));
        break;
    case DO_RENAME:
        apply_rename(model, operation);
        break;
    case DO_WRITE:
        store(modify(model, operation->ino, now), operation, (uint64_t)operation->result);
        break;
    case DO_PUNCH:
        apply_punch(model, operation);
        break;
    case DO_SETATTR:
        apply_setattr(model, operation);
        break;
    case DO_SETXATTR:
        apply_setxattr(model, operation);
        break;
    case DO_REMOVEXATTR:
        model_table_remove(&change(model, operation->ino, now)->xattrs, operation->place.name);
        break;
    case DO_HOLD:
        model_edit(model, operation->ino)->holds++;
        break;
    case DO_RELEASE:
        release(model, operation->ino, 1);
        break;
    case DO_REMOUNT:
        release_all(model);
        model->read_only = false;
        break;
    case DO_WHITEOUT:
        apply_whiteout(model, operation);
        break;
    case DO_ALLOCATE:
        apply_allocate(model, operation);
        break;
    case DO_SETFLAGS:
        apply_setflags(model, operation);
        break;
    case DO_READ_ONLY:
    case DO_WRITABLE:
        model->read_only = operation->kind == DO_READ_ONLY;
        break;
    default:
        if (operation_is_on_timeline(operation))
            model_timeline_apply(model, operation);
        break;
    }
}
