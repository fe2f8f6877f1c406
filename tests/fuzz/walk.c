#include "tests/fuzz/walk.h"

#include "tests/support/dice.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_FILES = 80, SAMPLE = 5000 };

struct found {
    tephra_ino directory, ino;
    char name[TEPHRA_NAME_MAX + 1];
};

struct walk {
    struct tephra *fs;
    struct found files[MOST_FILES];
    size_t count, next;
    unsigned damage;
};

static int64_t note(struct walk *walk, int64_t result)
{
    walk->damage += result == -EIO || result == -ESTALE;
    return result;
}

static int add_entry(void *context, const struct tephra_entry *entry)
{
    struct walk *walk = context;
    if (walk->count == MOST_FILES)
        return 1;
    struct found *found = &walk->files[walk->count++];
    *found = (struct found){.directory = walk->files[walk->next].ino, .ino = entry->ino};
    snprintf(found->name, sizeof found->name, "%s", entry->name);
    return 0;
}

static void list_all(struct walk *walk, struct tephra *fs)
{
    *walk = (struct walk){.fs = fs, .files = {{TEPHRA_ROOT, TEPHRA_ROOT, "."}}, .count = 1};
    for (; walk->next < walk->count; walk->next++)
        note(walk, tephra_readdir(fs, walk->files[walk->next].ino, 0, add_entry, walk));
}

static void read_file(struct walk *walk, const struct found *file)
{
    struct tephra *fs = walk->fs;
    char bytes[SAMPLE], names[SAMPLE];
    struct tephra_stat stat;
    note(walk, tephra_lookup(fs, file->directory, file->name, NULL));
    note(walk, tephra_lookup(fs, file->ino, "..", NULL));
    if (note(walk, tephra_getattr(fs, file->ino, &stat)) < 0)
        return;
    note(walk, tephra_readlink(fs, file->ino, bytes));
    note(walk, tephra_read(fs, file->ino, 0, bytes, sizeof bytes));
    if (stat.size > SAMPLE)
        note(walk, tephra_read(fs, file->ino, stat.size - SAMPLE, bytes, sizeof bytes));
    int64_t hole = note(walk, tephra_seek(fs, file->ino, 0, TEPHRA_SEEK_HOLE));
    note(walk, tephra_seek(fs, file->ino, (uint64_t)hole, TEPHRA_SEEK_DATA));

    int64_t listed = note(walk, tephra_listxattr(fs, file->ino, names, sizeof names));
    for (int64_t at = 0; at < listed; at += (int64_t)strlen(names + at) + 1)
        note(walk, tephra_getxattr(fs, file->ino, names + at, bytes, sizeof bytes));
}

unsigned walk_and_read(struct tephra *fs)
{
    struct walk walk;
    list_all(&walk, fs);
    for (size_t i = 0; i < walk.count; i++)
        read_file(&walk, &walk.files[i]);
    return walk.damage;
}

static void change_file(struct tephra *fs, const struct found *file, const struct found *other,
                        struct dice *dice)
{
    static const char bytes[SAMPLE] = "new";
    const struct tephra_stat values = {.mode = 0600, .size = dice_length(dice, SAMPLE)};
    switch (dice_below(dice, 8)) {
    case 0:
        tephra_write(fs, file->ino, dice_length(dice, SAMPLE), bytes, dice_length(dice, SAMPLE));
        break;
    case 1:
        tephra_punch(fs, file->ino, dice_length(dice, SAMPLE), dice_roll(dice) >> dice_below(dice, 64));
        break;
    case 2:
        tephra_setattr(fs, file->ino, dice_one_in(dice, 2) ? TEPHRA_SET_MODE : TEPHRA_SET_SIZE, &values,
                       NULL);
        break;
    case 3:
        tephra_create(fs, file->directory, "new", &(struct tephra_new_file){.mode = S_IFDIR}, NULL);
        tephra_link(fs, file->ino, other->directory, "another", NULL);
        break;
    case 4:
        tephra_rename(fs, file->directory, file->name, other->directory, other->name,
                      (enum tephra_rename_mode)dice_below(dice, TEPHRA_RENAME_EXCHANGE + 1));
        break;
    case 5:
        tephra_removexattr(fs, file->ino, "user.a");
        tephra_setxattr(fs, file->ino, "user.b", bytes, dice_length(dice, TEPHRA_XATTR_MAX), 0);
        break;
    default:
        if (tephra_unlink(fs, file->directory, file->name) == -EISDIR)
            tephra_rmdir(fs, file->directory, file->name);
    }
}

void walk_and_change(struct tephra *fs, uint64_t seed)
{
    struct dice dice = {seed};
    struct walk walk;
    list_all(&walk, fs);
    for (size_t i = walk.count; i-- > 0;) {
        const struct found *other = &walk.files[dice_below(&dice, walk.count)];
        change_file(fs, &walk.files[i], other, &dice);
    }
}
