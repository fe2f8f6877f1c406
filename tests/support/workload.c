#include "tests/support/workload.h"

#include <string.h>
#include <sys/stat.h>

enum { ANY_TYPE = 0, MISTAKE_ODDS = 24, XATTR_NAMES = 6, PAGE = 4096 };
enum { MIXED_ONE_IN = 4, CALLS_WHILE_READ_ONLY = 3, FLAGGED_FILES = 8, TIMELINE_ONE_IN = 7 };

struct workload workload_make(uint64_t seed, uint32_t longest_write)
{
    struct workload workload = {
        .dice = {seed},
        .longest_write = longest_write,
        .weights = {[DO_CREATE] = 28,
                    [DO_LINK] = 4,
                    [DO_UNLINK] = 12,
                    [DO_RMDIR] = 4,
                    [DO_RENAME] = 12,
                    [DO_WRITE] = 60,
                    [DO_PUNCH] = 8,
                    [DO_SETATTR] = 16,
                    [DO_SETXATTR] = 8,
                    [DO_REMOVEXATTR] = 3,
                    [DO_HOLD] = 4,
                    [DO_RELEASE] = 4,
                    [DO_READ] = 12,
                    [DO_SYNC] = 20,
                    [DO_STEP] = 6,
                    [DO_SCRUB] = 1,
                    [DO_REMOUNT] = 2},
    };
    workload.names = 8U << dice_below(&workload.dice, 4);
    for (size_t kind = 0; kind < PLAIN_KINDS; kind++)
        workload.weights[kind] <<= dice_below(&workload.dice, 3);
    return workload;
}

/* A file of the type, if there is one. Now and then it is a number that may be stale or of another type. */
static tephra_ino pick_file(struct workload *workload, const struct model *model, uint32_t type)
{
    if (dice_one_in(&workload->dice, MISTAKE_ODDS))
        return 1 + dice_below(&workload->dice, model->highest_ino + 1);
    size_t start = dice_below(&workload->dice, model->count);
    for (size_t i = 0; i < model->count; i++) {
        const struct tephra_stat *stat = &model->files[(start + i) % model->count]->stat;
        if (type == ANY_TYPE || (stat->mode & S_IFMT) == type)
            return stat->ino;
    }
    return TEPHRA_ROOT;
}

/* Every fifth name is long. */
static void make_name(struct place *place, const char *prefix, uint32_t number)
{
    size_t length = (size_t)snprintf(place->name, sizeof place->name, "%s%u", prefix, (unsigned)number);
    size_t padded = number % 5 == 4 ? TEPHRA_NAME_MAX - number / 5 * 37 % 200 : length;
    memset(place->name + length, '_', padded - length);
    place->name[padded] = '\0';
}

static struct place pick_place(struct workload *workload, const struct model *model)
{
    bool root = dice_one_in(&workload->dice, 3);
    struct place place = {.directory = root ? TEPHRA_ROOT : pick_file(workload, model, S_IFDIR)};
    make_name(&place, "n", dice_below(&workload->dice, workload->names));
    return place;
}

/* A name of a file of the type, as a rule. */
static struct place pick_name(struct workload *workload, const struct model *model, uint32_t type)
{
    tephra_ino ino = pick_file(workload, model, type);
    for (size_t i = 0; i < model->count; i++) {
        const struct model_table *entries = &model->files[i]->entries;
        for (size_t j = 0; j < entries->count; j++) {
            if (entries->items[j].value != ino)
                continue;
            struct place place = {.directory = model->files[i]->stat.ino};
            memcpy(place.name, entries->items[j].name, sizeof place.name);
            return place;
        }
    }
    return pick_place(workload, model);
}

static uint32_t pick_number(struct dice *dice)
{
    uint32_t bits = (uint32_t)dice_roll(dice);
    return bits >> dice_below(dice, 32);
}

static struct tephra_time pick_time(struct dice *dice)
{
    int64_t seconds = (int64_t)pick_number(dice) * 4 - INT32_MAX;
    return (struct tephra_time){seconds, dice_below(dice, 1000000000)};
}

static void plan_create(struct workload *workload, struct operation *operation)
{
    static const uint32_t rare_types[] = {S_IFLNK, S_IFLNK, S_IFIFO, S_IFSOCK, S_IFCHR, S_IFBLK};
    struct dice *dice = &workload->dice;
    struct tephra_stat *values = &operation->values;
    uint32_t type = dice_one_in(dice, 5) ? S_IFDIR : S_IFREG;
    if (dice_one_in(dice, 5))
        type = rare_types[dice_below(dice, COUNT_OF(rare_types))];

    values->mode = type | (S_ISLNK(type) ? ACCESSPERMS : dice_below(dice, ALLPERMS + 1));
    values->uid = pick_number(dice);
    values->gid = pick_number(dice);
    if (S_ISLNK(type))
        operation->length = dice_length(dice, TEPHRA_TARGET_MAX);
    if (S_ISCHR(type) || S_ISBLK(type)) {
        values->device_major = pick_number(dice);
        values->device_minor = pick_number(dice);
    }
}

/* The start, the end, inside or beyond; sometimes on a page boundary. */
static uint64_t pick_offset(struct workload *workload, const struct model_file *file)
{
    struct dice *dice = &workload->dice;
    uint64_t size = file ? file->stat.size : 0;
    uint64_t offset = dice_below(dice, size);
    if (size < 4 * (uint64_t)workload->longest_write && dice_one_in(dice, 2))
        offset = size + (dice_one_in(dice, 4) ? dice_length(dice, workload->longest_write) : 0);
    if (dice_one_in(dice, 8))
        return 0;
    return dice_one_in(dice, 5) ? offset / PAGE * PAGE : offset;
}

static void plan_range(struct workload *workload, const struct model *model, struct operation *operation)
{
    struct dice *dice = &workload->dice;
    operation->ino = pick_file(workload, model, S_IFREG);
    operation->offset = pick_offset(workload, model_find(model, operation->ino));
    operation->length = dice_one_in(dice, 3) ? 1 + dice_below(dice, workload->longest_write)
                                             : dice_length(dice, workload->longest_write);
    if (dice_one_in(dice, 6))
        operation->length = (operation->length + PAGE - 1) / PAGE * PAGE;
}

static void plan_setattr(struct workload *workload, const struct model *model, struct operation *operation)
{
    struct dice *dice = &workload->dice;
    struct tephra_stat *values = &operation->values;
    bool resizes = !dice_one_in(dice, 3);
    operation->ino = pick_file(workload, model, resizes ? S_IFREG : ANY_TYPE);
    if (resizes) {
        operation->flags = TEPHRA_SET_SIZE;
        values->size = pick_offset(workload, model_find(model, operation->ino));
        if (!dice_one_in(dice, 4))
            return;
    }
    static const unsigned choices[][2] = {
        {TEPHRA_SET_MODE, 0},
        {TEPHRA_SET_UID, TEPHRA_SET_GID},
        {TEPHRA_SET_ATIME, TEPHRA_SET_ATIME_NOW},
        {TEPHRA_SET_MTIME, TEPHRA_SET_MTIME_NOW},
        {TEPHRA_SET_CTIME, 0},
    };
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        if (!operation->flags || dice_one_in(dice, 2))
            operation->flags |= choices[i][dice_below(dice, 2)];
    values->mode = dice_below(dice, ALLPERMS + 1);
    values->uid = pick_number(dice);
    values->gid = pick_number(dice);
    values->atime = pick_time(dice);
    values->mtime = pick_time(dice);
    values->ctime = pick_time(dice);
}

static void plan_xattr(struct workload *workload, const struct model *model, struct operation *operation)
{
    struct dice *dice = &workload->dice;
    operation->ino = pick_file(workload, model, ANY_TYPE);
    make_name(&operation->place, "user.", dice_below(dice, XATTR_NAMES));
    const struct model_file *file = model_find(model, operation->ino);
    if (file && file->xattrs.count && dice_one_in(dice, 2))
        memcpy(operation->place.name, file->xattrs.items[0].name, sizeof operation->place.name);
    if (operation->kind == DO_SETXATTR) {
        operation->length = dice_length(dice, TEPHRA_XATTR_MAX + 1) - 1;
        operation->flags = dice_one_in(dice, 2) ? dice_below(dice, TEPHRA_XATTR_REPLACE + 1) : 0;
    }
}

static void plan_rename(struct workload *workload, const struct model *model, struct operation *operation)
{
    struct dice *dice = &workload->dice;
    operation->place = pick_name(workload, model, ANY_TYPE);
    operation->to = dice_one_in(dice, 2) ? pick_name(workload, model, ANY_TYPE) : pick_place(workload, model);
    operation->flags = dice_one_in(dice, 2) ? dice_below(dice, TEPHRA_RENAME_EXCHANGE + 1) : 0;
}

/* Holds a file instead if none is held. */
static void plan_release(struct workload *workload, const struct model *model, struct operation *operation)
{
    size_t start = dice_below(&workload->dice, model->count);
    for (size_t i = 0; i < model->count; i++) {
        const struct model_file *file = model->files[(start + i) % model->count];
        operation->ino = file->stat.ino;
        if (file->holds)
            return;
    }
    operation->kind = DO_HOLD;
}

/* The more files have flags, the likelier one loses them, so that most other calls still succeed. */
static void plan_setflags(struct workload *workload, const struct model *model, struct operation *operation)
{
    struct dice *dice = &workload->dice;
    operation->ino = pick_file(workload, model, dice_one_in(dice, 3) ? S_IFDIR : ANY_TYPE);
    operation->flags = dice_below(dice, (TEPHRA_FLAG_IMMUTABLE | TEPHRA_FLAG_APPEND) + 1);
    for (size_t i = 0; i < model->count; i++) {
        if (model->files[i]->flags && dice_one_in(dice, i == 0 ? 2 : FLAGGED_FILES)) {
            operation->ino = model->files[i]->stat.ino;
            operation->flags = 0;
        }
    }
}

struct operation workload_next_of(struct workload *workload, const struct model *model,
                                  enum operation_kind kind)
{
    struct dice *dice = &workload->dice;
    struct operation operation = {.kind = kind, .seed = dice_roll(dice)};
    operation.texture = (enum texture)dice_below(dice, dice_one_in(dice, 3) ? TEXTURE_COUNT : TEXTURE_MIXED);
    switch (kind) {
    case DO_CREATE:
        operation.place = pick_place(workload, model);
        plan_create(workload, &operation);
        break;
    case DO_LINK:
        operation.place = pick_place(workload, model);
        operation.ino = pick_file(workload, model, ANY_TYPE);
        break;
    case DO_UNLINK:
    case DO_RMDIR:
        operation.place = pick_name(workload, model, kind == DO_RMDIR ? S_IFDIR : ANY_TYPE);
        break;
    case DO_RENAME:
        plan_rename(workload, model, &operation);
        break;
    case DO_READ:
    case DO_WRITE:
    case DO_PUNCH:
        plan_range(workload, model, &operation);
        break;
    case DO_SETATTR:
        plan_setattr(workload, model, &operation);
        break;
    case DO_SETXATTR:
    case DO_REMOVEXATTR:
        plan_xattr(workload, model, &operation);
        break;
    case DO_HOLD:
        operation.ino = pick_file(workload, model, ANY_TYPE);
        break;
    case DO_RELEASE:
        plan_release(workload, model, &operation);
        break;
    case DO_STEP:
    case DO_SCRUB:
        operation.length = dice_length(dice, 64);
        break;
    case DO_WHITEOUT:
        plan_rename(workload, model, &operation);
        operation.values.uid = pick_number(dice);
        operation.values.gid = pick_number(dice);
        break;
    case DO_ALLOCATE:
        plan_range(workload, model, &operation);
        operation.flags = dice_below(dice, (TEPHRA_ALLOCATE_KEEP_SIZE | TEPHRA_ALLOCATE_ZERO) + 1);
        break;
    case DO_SETFLAGS:
        plan_setflags(workload, model, &operation);
        break;
    default:
        break;
    }
    return operation;
}

static enum operation_kind pick_plain_kind(struct workload *workload)
{
    uint32_t total = 0;
    for (size_t kind = 0; kind < PLAIN_KINDS; kind++)
        total += workload->weights[kind];
    uint32_t ticket = dice_below(&workload->dice, total);
    size_t kind = 0;
    while (ticket >= workload->weights[kind])
        ticket -= workload->weights[kind++];
    return (enum operation_kind)kind;
}

/* The plain mix rolls no dice of its own, so a seed makes the same calls in it whatever the others have. */
static enum operation_kind pick_kind(struct workload *workload, const struct model *model, enum mix mix)
{
    enum { WITHOUT_FLAGS = 5 };
    static const enum operation_kind kinds[] = {DO_READ_ONLY, DO_WHITEOUT, DO_WHITEOUT,
                                                DO_ALLOCATE,  DO_ALLOCATE, DO_SETFLAGS,
                                                DO_SETFLAGS,  DO_SETFLAGS, DO_SETFLAGS};
    struct dice *dice = &workload->dice;
    if (model->read_only && dice_one_in(dice, CALLS_WHILE_READ_ONLY))
        return DO_WRITABLE;
    if (mix == MIX_PLAIN || !dice_one_in(dice, MIXED_ONE_IN))
        return pick_plain_kind(workload);
    return kinds[dice_below(dice, mix == MIX_FLAGS ? COUNT_OF(kinds) : WITHOUT_FLAGS)];
}

struct operation workload_next(struct workload *workload, const struct model *model, enum mix mix)
{
    if (mix == MIX_SNAPSHOTS && dice_one_in(&workload->dice, model->timeline.count ? TIMELINE_ONE_IN : 2))
        return workload_next_on_timeline(workload, model);
    return workload_next_of(workload, model, pick_kind(workload, model, mix));
}
