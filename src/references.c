#include "src/references.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>

enum { GROUP_SIZE = 16 };

/* Neighbouring inodes share a node of the tree. It exists while any of their counts is above zero. */
struct group {
    uint64_t number;
    uint32_t counts[GROUP_SIZE]; /* They may wrap, as the kernel's total does when it is subtracted. */
    bool held[GROUP_SIZE];
};

static int compare_groups(const void *left, const void *right)
{
    const struct group *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static struct group *find_group(const struct references *references, tephra_ino ino)
{
    const struct group key = {.number = ino / GROUP_SIZE};
    struct group *const *found = tfind(&key, &references->groups, compare_groups);
    return found ? *found : NULL;
}

static struct group *add_group(struct references *references, tephra_ino ino)
{
    struct group *group = malloc(sizeof *group);
    if (!group)
        return NULL;
    *group = (struct group){.number = ino / GROUP_SIZE};
    if (tsearch(group, &references->groups, compare_groups))
        return group;
    free(group);
    return NULL;
}

static void remove_group(struct references *references, struct group *group)
{
    (void)tdelete(group, &references->groups, compare_groups);
    free(group);
}

static bool is_unused(const struct group *group)
{
    for (size_t slot = 0; slot < GROUP_SIZE; slot++)
        if (group->counts[slot])
            return false;
    return true;
}

static bool take_hold(struct references *references, struct group *group, size_t slot)
{
    if (!group->held[slot])
        return false;
    group->held[slot] = false;
    references->held_count--;
    return true;
}

int references_add(struct references *references, tephra_ino ino)
{
    struct group *group = find_group(references, ino);
    if (!group)
        group = add_group(references, ino);
    if (!group)
        return -ENOMEM;
    group->counts[ino % GROUP_SIZE]++;
    return 0;
}

bool references_forget(struct references *references, tephra_ino ino, uint64_t count)
{
    struct group *group = find_group(references, ino);
    const size_t slot = ino % GROUP_SIZE;
    if (!group)
        return true;
    group->counts[slot] -= (uint32_t)count;
    if (group->counts[slot])
        return false;
    const bool was_held = take_hold(references, group, slot);
    if (is_unused(group))
        remove_group(references, group);
    if (was_held) /* Last, since it may wait, and readers then change the groups. */
        tephra_release(references->fs, ino);
    return true;
}

void references_keep(struct references *references, tephra_ino ino)
{
    struct group *group = find_group(references, ino);
    const size_t slot = ino % GROUP_SIZE;
    if (!group || !group->counts[slot] || group->held[slot]) {
        tephra_release(references->fs, ino);
        return;
    }
    group->held[slot] = true;
    references->held_count++;
}

/* twalk passes no context, and only glibc has twalk_r. */
static struct {
    void (*visit)(void *context, tephra_ino ino);
    void *context;
} visitor;

static void visit_group(const void *node, VISIT order, int depth)
{
    (void)depth;
    const struct group *group = *(struct group *const *)node;
    for (size_t slot = 0; slot < GROUP_SIZE && (order == postorder || order == leaf); slot++)
        if (group->counts[slot])
            visitor.visit(visitor.context, group->number * GROUP_SIZE + slot);
}

void references_visit(const struct references *references, void (*visit)(void *context, tephra_ino ino),
                      void *context)
{
    visitor.visit = visit;
    visitor.context = context;
    twalk(references->groups, visit_group);
}

void references_clear(struct references *references)
{
    while (references->groups) {
        struct group *root = *(struct group **)references->groups;
        for (size_t slot = 0; slot < GROUP_SIZE; slot++)
            if (take_hold(references, root, slot))
                tephra_release(references->fs, root->number * GROUP_SIZE + slot);
        remove_group(references, root);
    }
}
