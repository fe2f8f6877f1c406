#include "tests/fuzz/walk.h"

#include "tests/fuzz/contents.h"
#include "tests/fuzz/demand.h"
#include "tests/support/texture.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

/* A changed size or offset can make a file of any length, so a walk reads only so much of each. */
enum { PIECE = 4096, PIECES_MAX = 12, XATTRS_MAX = 3, WRITE_MAX = 1500 };
enum { ALL_FLAGS = TEPHRA_FLAG_IMMUTABLE | TEPHRA_FLAG_APPEND };

static int64_t note(struct walk *walk, const char *call, tephra_ino ino, int64_t result)
{
    const bool damage = result == -EIO || result == -ESTALE || result == -EUCLEAN || result == -EBADMSG;
    walk->damage += damage;
    if (walk->subject->trace && damage)
        fprintf(stderr, "%s of inode %" PRIu64 ": %s\n", call, ino, strerror((int)-result));
    return result;
}

static int add_entry(void *context, const struct tephra_entry *entry)
{
    struct walk *walk = context;
    const size_t length = strlen(entry->name);
    demand(length > 0 && length <= TEPHRA_NAME_MAX, "a name has %zu bytes", length);
    demand(!subject_is_locked(walk->subject), "a locked volume shows a name");
    if (walk->count == WALK_NAMES_MAX)
        return 1;
    struct found *found = &walk->names[walk->count++];
    found->directory = walk->names[walk->next].ino;
    found->ino = entry->ino;
    found->parent = walk->next;
    memcpy(found->name, entry->name, length + 1);
    return 0;
}

/* A hard link, or a loop of directories, leads to an inode again. */
static bool is_first_name(const struct walk *walk, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (walk->names[i].ino == walk->names[index].ino)
            return false;
    return true;
}

void walk_list(struct walk *walk, const struct subject *subject, struct tephra *fs)
{
    walk->subject = subject;
    walk->fs = fs;
    walk->names[0] = (struct found){TEPHRA_ROOT, TEPHRA_ROOT, ".", 0, true};
    walk->count = 1;
    walk->damage = walk->readable = 0;
    for (walk->next = 0; walk->next < walk->count; walk->next++) {
        const tephra_ino ino = walk->names[walk->next].ino;
        if (is_first_name(walk, walk->next))
            note(walk, "readdir", ino, tephra_readdir(fs, ino, 0, add_entry, walk));
    }
}

static bool is_reachable(const struct walk *walk, tephra_ino ino)
{
    for (size_t i = 0; i < walk->count; i++)
        if (walk->names[i].ino == ino && walk->names[i].reachable)
            return true;
    return false;
}

/* The MACs are always real. */
static bool is_guarded(const struct subject *subject)
{
    return subject->specimen->encrypted || (subject->plan.settings & SET_REAL_CRC);
}

static void read_data(struct walk *walk, tephra_ino ino, uint64_t size)
{
    uint8_t bytes[PIECE];
    const unsigned damage = walk->damage;
    uint64_t offset = 0;
    for (unsigned i = 0; i < PIECES_MAX && offset < size; i++) {
        const int64_t got = note(walk, "read", ino, tephra_read(walk->fs, ino, offset, bytes, sizeof bytes));
        const uint64_t expected = size - offset < PIECE ? size - offset : PIECE;
        demand(got < 0 || (uint64_t)got == expected, "a read of inode %" PRIu64 " has the wrong length", ino);
        demand(got < 0 || !is_guarded(walk->subject) || contents_match(ino, offset, bytes, (size_t)got),
               "inode %" PRIu64 " has a wrong byte after offset %" PRIu64, ino, offset);
        offset += expected;
        if (offset == size)
            break;
        const int64_t next = note(walk, "seek", ino, tephra_seek(walk->fs, ino, offset, TEPHRA_SEEK_DATA));
        if (next < 0)
            break;
        demand((uint64_t)next >= offset, "a seek in inode %" PRIu64 " went backwards", ino);
        offset = (uint64_t)next;
    }
    walk->readable += walk->damage == damage && is_reachable(walk, ino);
    note(walk, "seek", ino, tephra_seek(walk->fs, ino, 0, TEPHRA_SEEK_HOLE));
}

static void read_xattrs(struct walk *walk, tephra_ino ino)
{
    char names[PIECE], value[TEPHRA_XATTR_MAX];
    const int64_t listed = note(walk, "listxattr", ino, tephra_listxattr(walk->fs, ino, names, sizeof names));
    for (int64_t at = 0, i = 0; at < listed && i < XATTRS_MAX; at += (int64_t)strlen(names + at) + 1, i++)
        note(walk, "getxattr", ino, tephra_getxattr(walk->fs, ino, names + at, value, sizeof value));
}

static void read_inode(struct walk *walk, tephra_ino ino)
{
    char target[TEPHRA_TARGET_MAX + 1];
    struct tephra_stat stat;
    if (note(walk, "getattr", ino, tephra_getattr(walk->fs, ino, &stat)) < 0)
        return;
    if (S_ISREG(stat.mode))
        read_data(walk, ino, stat.size);
    else if (S_ISDIR(stat.mode))
        note(walk, "lookup", ino, tephra_lookup(walk->fs, ino, "..", NULL));
    else
        note(walk, "readlink", ino, tephra_readlink(walk->fs, ino, target));
    read_xattrs(walk, ino);
    const int64_t flags = note(walk, "getflags", ino, tephra_getflags(walk->fs, ino));
    demand(flags <= ALL_FLAGS, "inode %" PRIu64 " shows unknown flags", ino);
}

void walk_read(struct walk *walk)
{
    for (struct found *found = walk->names; found < walk->names + walk->count; found++) {
        const int status = tephra_lookup(walk->fs, found->directory, found->name, NULL);
        found->reachable =
            note(walk, "lookup", found->ino, status) == 0 && walk->names[found->parent].reachable;
    }
    for (size_t i = 0; i < walk->count; i++)
        if (is_first_name(walk, i))
            read_inode(walk, walk->names[i].ino);
}

/* Near where the specimens have data. */
static uint64_t pick_offset(struct dice *dice)
{
    static const uint64_t starts[] = {0, 0, CONTENTS_TEXT, TEPHRA_SIZE_MAX - WRITE_MAX};
    const uint64_t start = starts[dice_below(dice, COUNT_OF(starts))];
    return start + dice_length(dice, WRITE_MAX) - 1;
}

/* Goes on from the end of a file's first data, and so meets the extents that are there. */
static void append(struct tephra *fs, tephra_ino ino, uint8_t *bytes, uint32_t length)
{
    const int64_t end = tephra_seek(fs, ino, 0, TEPHRA_SEEK_HOLE);
    if (end < 0)
        return;
    contents_fill(ino, (uint64_t)end, bytes, length);
    tephra_write(fs, ino, (uint64_t)end, bytes, length);
}

static void change_data(struct tephra *fs, tephra_ino ino, struct dice *dice)
{
    uint8_t bytes[WRITE_MAX];
    const uint64_t offset = pick_offset(dice);
    const uint32_t length = dice_length(dice, WRITE_MAX);
    switch (dice_below(dice, 5)) {
    case 0:
        tephra_punch(fs, ino, offset, dice_one_in(dice, 2) ? length : UINT64_MAX >> length % 64);
        break;
    case 1:
        tephra_setattr(fs, ino, TEPHRA_SET_SIZE, &(struct tephra_stat){.size = offset}, NULL);
        break;
    case 2:
        append(fs, ino, bytes, length);
        break;
    default:
        contents_fill(ino, offset, bytes, length);
        tephra_write(fs, ino, offset, bytes, length);
    }
}

static void change_attributes(struct tephra *fs, tephra_ino ino, struct dice *dice)
{
    static const char value[TEPHRA_XATTR_MAX] = "new";
    switch (dice_below(dice, 4)) {
    case 0:
        tephra_setattr(fs, ino, TEPHRA_SET_MODE, &(struct tephra_stat){.mode = 0600}, NULL);
        break;
    case 1:
        tephra_removexattr(fs, ino, "user.a");
        break;
    case 2:
        tephra_setxattr(fs, ino, "system.posix_acl_access", sample_acl, sizeof sample_acl, 0);
        break;
    default:
        tephra_setxattr(fs, ino, "user.b", value, dice_length(dice, sizeof value), 0);
    }
}

static void change_names(struct tephra *fs, const struct found *file, const struct found *other,
                         struct dice *dice)
{
    static const uint32_t types[] = {S_IFDIR, S_IFREG, S_IFLNK};
    const uint32_t type = types[dice_below(dice, COUNT_OF(types))];
    const struct tephra_new_file new_file = {.mode = type, .target = S_ISLNK(type) ? "target" : NULL};
    switch (dice_below(dice, 6)) {
    case 0:
        tephra_create(fs, file->directory, "new", &new_file, NULL);
        break;
    case 1:
        tephra_link(fs, file->ino, other->directory, "another", NULL);
        break;
    case 2:
    case 3:
        tephra_rename(fs, file->directory, file->name, other->directory,
                      S_ISREG(type) ? "moved" : other->name,
                      (enum tephra_rename_mode)dice_below(dice, TEPHRA_RENAME_EXCHANGE + 1));
        break;
    default: {
        const bool held = dice_one_in(dice, 3) && tephra_hold(fs, file->ino) == 0;
        if (tephra_unlink(fs, file->directory, file->name) == -EISDIR)
            tephra_rmdir(fs, file->directory, file->name);
        if (held && dice_one_in(dice, 2))
            tephra_release(fs, file->ino);
    }
    }
}

static void make_system_call(struct tephra *fs, const struct found *file, const struct found *other,
                             struct dice *dice)
{
    const uint64_t offset = pick_offset(dice);
    const uint32_t length = dice_length(dice, 4 * WRITE_MAX);
    switch (dice_below(dice, 4)) {
    case 0:
        tephra_rename_whiteout(fs, file->directory, file->name, other->directory,
                               dice_one_in(dice, 2) ? "moved" : other->name, TEPHRA_RENAME_REPLACE, 0, 0);
        break;
    case 1:
        tephra_allocate(fs, file->ino, offset, dice_one_in(dice, 4) ? UINT64_MAX >> length % 64 : length,
                        dice_below(dice, (TEPHRA_ALLOCATE_KEEP_SIZE | TEPHRA_ALLOCATE_ZERO) + 1));
        break;
    case 2:
        tephra_setflags(fs, file->ino, dice_below(dice, ALL_FLAGS + 1));
        break;
    default: {
        struct tephra_info info;
        tephra_info(fs, &info);
        if (!info.read_only && tephra_remount(fs, true) == 0)
            tephra_remount(fs, false);
    }
    }
}

static int read_snapshot(void *context, const struct tephra_snapshot *snapshot)
{
    const struct walk *live = context;
    struct tephra *opened;
    struct walk walk;
    if (tephra_snapshot_open(live->fs, snapshot->name, &opened) != 0)
        return 0;
    walk_list(&walk, live->subject, opened);
    walk_read(&walk);
    return tephra_unmount(opened);
}

static void change_timeline(struct walk *walk, struct dice *dice)
{
    const char name[] = {(char)('0' + dice_below(dice, 3)), '\0'};
    const uint32_t number = dice_below(dice, 4);
    switch (dice_below(dice, 8)) {
    case 0:
    case 1:
        tephra_snapshot_create(walk->fs, name);
        break;
    case 2:
        tephra_snapshot_delete(walk->fs, name);
        break;
    case 3:
        tephra_snapshot_rollback(walk->fs, name, number);
        break;
    case 4:
        tephra_update_begin(walk->fs);
        break;
    case 5:
        tephra_update_commit(walk->fs, number);
        break;
    case 6:
        (number % 2 ? tephra_update_confirm : tephra_update_abort)(walk->fs);
        break;
    default:
        tephra_snapshot_list(walk->fs, true, read_snapshot, walk);
    }
}

void walk_change(struct walk *walk, unsigned count)
{
    struct dice dice = {walk->subject->plan.seed};
    while (count-- > 0) {
        const struct found *file = &walk->names[dice_below(&dice, walk->count)];
        const struct found *other = &walk->names[dice_below(&dice, walk->count)];
        const uint32_t way = dice_below(&dice, 12);
        if ((walk->subject->plan.settings & SET_SNAPSHOTS) && dice_one_in(&dice, 2))
            change_timeline(walk, &dice);
        else if ((walk->subject->plan.settings & SET_SYSTEM) && dice_one_in(&dice, 2))
            make_system_call(walk->fs, file, other, &dice);
        else if (way < 5)
            change_data(walk->fs, file->ino, &dice);
        else if (way < 7)
            change_attributes(walk->fs, file->ino, &dice);
        else if (way < 11)
            change_names(walk->fs, file, other, &dice);
        else
            tephra_sync(walk->fs);
    }
}
