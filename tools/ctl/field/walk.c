#include "tools/ctl/field/walk.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/ctl/field/source.h"

struct listed {
    char *name;
    tephra_ino ino;
    uint64_t cookie;
};

struct listing {
    struct listed *entries;
    size_t count;
};

void walk_complain(struct walk *walk, const char *path, const char *problem, const char *detail)
{
    progress_clear(&walk->progress);
    complain("%s: %s: %s", *path ? path : ".", problem, detail);
    walk->has_failed = true;
}

static int add_to_listing(void *context, const struct tephra_entry *entry)
{
    struct listing *listing = context;
    listing->entries = array_extend(listing->entries, listing->count, sizeof *listing->entries);
    listing->entries[listing->count++] =
        (struct listed){must_have(strdup(entry->name)), entry->ino, entry->cookie};
    return 0;
}

static int compare_listed(const void *left, const void *right)
{
    const struct listed *a = left, *b = right;
    int order = strcmp(a->name, b->name);
    return order ? order : (a->cookie > b->cookie) - (a->cookie < b->cookie);
}

static int compare_inodes(const void *left, const void *right)
{
    const tephra_ino *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

/* Notes a directory, and returns whether it is new. */
static bool meet(struct walk *walk, tephra_ino directory)
{
    if (tfind(&directory, &walk->entered, compare_inodes))
        return false;
    tephra_ino *kept = must_have(malloc(sizeof *kept));
    *kept = directory;
    must_have(tsearch(kept, &walk->entered, compare_inodes));
    return true;
}

static bool is_sound_name(const char *name)
{
    return *name && !strchr(name, '/') && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

static void enter(struct walk *walk, tephra_ino directory);

static void visit_entry(struct walk *walk, const struct listed *entry, bool is_repeated)
{
    struct tephra_stat stat;
    int result = tephra_getattr(walk->fs, entry->ino, &stat);
    if (!is_sound_name(entry->name))
        walk_complain(walk, walk->path, "left out", "its name is not one that a file can have");
    else if (is_repeated)
        walk_complain(walk, walk->path, "left out", "another file has the same name");
    else if (result < 0)
        walk_complain(walk, walk->path, "left out", source_strerror(result));
    else if (S_ISDIR(stat.mode) && !meet(walk, stat.ino))
        walk_complain(walk, walk->path, "left out", "it is a second name for a directory, or a loop");
    else if (walk->visit(walk, walk->path, &stat) && S_ISDIR(stat.mode))
        enter(walk, stat.ino);
}

static bool extend_path(struct walk *walk, size_t length, const char *name)
{
    if (length + (length > 0) + strlen(name) > WALK_PATH_MAX)
        return false;
    if (length > 0)
        walk->path[length++] = '/';
    memcpy(walk->path + length, name, strlen(name) + 1);
    return true;
}

static void enter(struct walk *walk, tephra_ino directory)
{
    struct listing listing = {0};
    int result = tephra_readdir(walk->fs, directory, 0, add_to_listing, &listing);
    if (result < 0)
        walk_complain(walk, walk->path, "cannot list all of it", source_strerror(result));
    if (listing.count > 0)
        qsort(listing.entries, listing.count, sizeof *listing.entries, compare_listed);

    size_t length = strlen(walk->path);
    for (size_t i = 0; i < listing.count; i++) {
        const struct listed *entry = &listing.entries[i];
        if (extend_path(walk, length, entry->name))
            visit_entry(walk, entry, i > 0 && strcmp(entry[-1].name, entry->name) == 0);
        else
            walk_complain(walk, walk->path, entry->name,
                          "left out: a path may have 4095 bytes; start from a PATH further down");
        walk->path[length] = '\0';
    }
    for (size_t i = 0; i < listing.count; i++)
        free(listing.entries[i].name);
    free(listing.entries);
}

void walk_tree(struct walk *walk, tephra_ino directory)
{
    walk->path[0] = '\0';
    walk->entered = NULL;
    meet(walk, directory);
    enter(walk, directory);
    tdestroy(walk->entered, free);
    progress_clear(&walk->progress);
}
