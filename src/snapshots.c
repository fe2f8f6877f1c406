#include "src/snapshots.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* A 32-bit program fails on a number that it cannot hold. So the last quarter of those that it can is shared
 * out among the slots, and a live inode that gets so far is moved aside. Any other number is the node. */
#define SHORT_NUMBERS UINT64_C(0xC0000000)
#define NUMBERS_IN_SLOT ((UINT32_MAX - SHORT_NUMBERS + 1) / TEPHRA_SNAPSHOTS_MAX)
#define MOVED_ASIDE ((uint64_t)1 << 62)

struct known_snapshot {
    uint32_t id;
    char name[];
};

/* The search starts where the id says, so a snapshot's numbers are mostly the same at every mount. */
static int find_slot(const struct snapshots *snapshots, uint32_t id, bool wants_empty)
{
    for (uint32_t step = 0; step < TEPHRA_SNAPSHOTS_MAX; step++) {
        const uint32_t slot = (id + step) % TEPHRA_SNAPSHOTS_MAX;
        const struct known_snapshot *known = snapshots->known[slot];
        if (wants_empty ? !known : known && known->id == id)
            return (int)slot;
    }
    return -ESTALE;
}

static int learn_one(void *context, const struct tephra_snapshot *snapshot)
{
    struct snapshots *snapshots = context;
    if (find_slot(snapshots, snapshot->id, false) >= 0)
        return 0;
    const int slot = find_slot(snapshots, snapshot->id, true);
    const size_t size = strlen(snapshot->name) + 1;
    struct known_snapshot *known = slot < 0 ? NULL : malloc(sizeof *known + size);
    if (!known)
        return -ENOMEM;
    known->id = snapshot->id;
    memcpy(known->name, snapshot->name, size);
    snapshots->known[slot] = known;
    if (snapshot->created.seconds > snapshots->changed.seconds)
        snapshots->changed = snapshot->created;
    return 0;
}

int snapshots_learn(struct snapshots *snapshots)
{
    return tephra_snapshot_list(snapshots->live, false, learn_one, snapshots);
}

static void close_snapshot(struct open_snapshot *open)
{
    if (open->fs)
        (void)tephra_unmount(open->fs);
    open->fs = NULL;
}

static int open_by_id(struct snapshots *snapshots, uint32_t id, struct tephra **fs)
{
    const int learnt = find_slot(snapshots, id, false) < 0 ? snapshots_learn(snapshots) : 0;
    const int slot = find_slot(snapshots, id, false);
    if (slot < 0)
        return learnt < 0 ? learnt : slot;
    const char *name = snapshots->known[slot]->name;
    const int64_t found = tephra_snapshot_find(snapshots->live, name);
    if (found != id)
        return found < 0 && found != -ENOENT ? (int)found : -ESTALE;
    return tephra_snapshot_open(snapshots->live, name, fs);
}

int snapshots_open(struct snapshots *snapshots, uint64_t node, struct tephra **fs)
{
    if (node_ino(node) == NODE_NO_INO)
        return -EOVERFLOW;
    struct open_snapshot *open = snapshots->open, wanted = {.id = node_id(node)};
    size_t index = 0;
    while (index < SNAPSHOTS_OPEN_MAX && !(open[index].fs && open[index].id == wanted.id))
        index++;
    if (index < SNAPSHOTS_OPEN_MAX) {
        wanted = open[index];
    } else {
        const int result = open_by_id(snapshots, wanted.id, &wanted.fs);
        if (result < 0)
            return result;
        index = SNAPSHOTS_OPEN_MAX - 1;
        index -= open[index].fs && open[index].fs == snapshots->pinned;
        close_snapshot(&open[index]);
    }
    memmove(&open[1], &open[0], index * sizeof *open);
    open[0] = wanted;
    *fs = wanted.fs;
    return 0;
}

int64_t snapshots_forget(struct snapshots *snapshots, const char *name)
{
    size_t slot = 0;
    while (slot < TEPHRA_SNAPSHOTS_MAX &&
           !(snapshots->known[slot] && strcmp(snapshots->known[slot]->name, name) == 0))
        slot++;
    if (slot == TEPHRA_SNAPSHOTS_MAX || tephra_snapshot_find(snapshots->live, name) != -ENOENT)
        return -ENOENT;
    const uint32_t id = snapshots->known[slot]->id;
    free(snapshots->known[slot]);
    snapshots->known[slot] = NULL;
    for (size_t index = 0; index < SNAPSHOTS_OPEN_MAX; index++)
        if (snapshots->open[index].id == id)
            close_snapshot(&snapshots->open[index]);
    return id;
}

uint64_t snapshots_number(const struct snapshots *snapshots, uint64_t node)
{
    if (node_is_live(node))
        return node >= SHORT_NUMBERS && node <= UINT32_MAX ? node | MOVED_ASIDE : node;
    if (node_is_snapshots(node))
        return SHORT_NUMBERS;
    const int slot = node_ino(node) < NUMBERS_IN_SLOT ? find_slot(snapshots, node_id(node), false) : -1;
    return slot < 0 ? node : SHORT_NUMBERS + (uint64_t)slot * NUMBERS_IN_SLOT + node_ino(node);
}

void snapshots_clear(struct snapshots *snapshots)
{
    for (size_t index = 0; index < SNAPSHOTS_OPEN_MAX; index++)
        close_snapshot(&snapshots->open[index]);
    for (size_t slot = 0; slot < TEPHRA_SNAPSHOTS_MAX; slot++)
        free(snapshots->known[slot]);
    *snapshots = (struct snapshots){0};
}
