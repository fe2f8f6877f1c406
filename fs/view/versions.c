#include "fs/view/versions.h"

int version_seen(const struct timeline *timeline, struct key key, uint32_t tree, struct entry *version)
{
    for (struct key end = tree == LIVE_TREE ? key_after(key) : key_in(key, tree + 1);;) {
        const int status = store_seek_last(timeline->store, key_in(key, 0), end, version);
        const struct undone *undone =
            status == 0 ? timeline_undone(timeline, key_generation(&version->key)) : NULL;
        if (!undone)
            return status;
        end = key_in(key, undone->first);
    }
}

int versions_end_of(const struct timeline *timeline, uint64_t object, uint32_t *end)
{
    struct entry inode;
    const int status = version_seen(timeline, key_of(object, KIND_INODE, 0), LIVE_TREE, &inode);
    *end =
        status == 0 && object > 0 && is_whiteout(&inode.pointer) ? key_generation(&inode.key) : NO_GENERATION;
    return status == -ENOENT ? 0 : status;
}

/* Judges the versions of one key, oldest first. */
struct judge {
    const struct timeline *timeline;
    judgement_fn *visit;
    void *context;
    uint32_t end;         /* No tree from this generation on sees the key. */
    bool has_value;       /* The last version that was needed is no whiteout. */
    size_t value_held_by; /* Without this snapshot, that would not be so. */
};

/* `next` is the generation of the version that follows it, or NO_GENERATION. */
static int judge_version(struct judge *judge, const struct entry *version, uint32_t next)
{
    const uint32_t generation = key_generation(&version->key), until = min32(next, judge->end);
    const size_t first = timeline_count_before(judge->timeline, generation);
    const uint64_t snapshots = excess(timeline_count_before(judge->timeline, until), first);
    const bool live = until == NO_GENERATION, whiteout = is_whiteout(&version->pointer);
    const size_t sole = snapshots == 1 && !live ? first : NEEDED_BY_MANY;
    const struct judgement judgement = {
        version,
        (live || snapshots > 0) && (!whiteout || judge->has_value),
        {sole, whiteout ? judge->value_held_by : NEEDED_BY_MANY},
    };
    if (judgement.needed) {
        judge->value_held_by = judge->has_value ? NEEDED_BY_MANY : sole;
        judge->has_value = !whiteout;
    }
    return judge->visit(judge->context, &judgement);
}

/* Returns 1 if the visitor has stopped it. */
static int judge_key(struct judge *judge, struct key key, uint64_t *budget)
{
    const struct key end = key_after(key);
    struct entry version, previous = {.pointer = NO_POINTER};
    int status = 0;
    judge->has_value = false;
    for (struct key from = key_in(key, 0); status == 0; from = key_after_version(version.key)) {
        status = store_seek(judge->timeline->store, from, end, &version);
        if (status < 0 && status != -ENOENT)
            return status;
        const bool exists = previous.pointer.block != BLOCK_NONE;
        if (status == -ENOENT)
            return exists && judge_version(judge, &previous, NO_GENERATION) != 0;
        *budget = excess(*budget, 1);
        if (timeline_undone(judge->timeline, key_generation(&version.key))) {
            status = judge->visit(judge->context, &(struct judgement){.version = &version});
            continue;
        }
        status = exists ? judge_version(judge, &previous, key_generation(&version.key)) : 0;
        previous = version;
    }
    return 1;
}

/* Judges the keys of the walk's object, its inode last. Returns whether it has got through them. */
static int walk_object(struct judge *judge, struct versions_walk *walk)
{
    const struct key inode = key_of(walk->at.object, KIND_INODE, 0),
                     marks = key_of(inode.object, KIND_MARK, 0);
    if (key_compare(&walk->at, &inode) == 0)
        walk->at = key_after(inode);
    int status = versions_end_of(judge->timeline, inode.object, &judge->end);
    for (struct entry next; status == 0 && walk->budget > 0;) {
        status = store_seek(judge->timeline->store, walk->at, marks, &next);
        if (status == -ENOENT) {
            judge->end = NO_GENERATION;
            status = judge_key(judge, inode, &walk->budget);
            return status < 0 ? status : status == 0;
        }
        if (status == 0 && key_has_versions(&next.key))
            status = judge_key(judge, next.key, &walk->budget);
        if (status == 0)
            walk->at = key_after(next.key);
    }
    return status < 0 ? status : 0;
}

int versions_walk(const struct timeline *timeline, struct versions_walk *walk, judgement_fn *visit,
                  void *context)
{
    struct judge judge = {timeline, visit, .context = context};
    while (walk->at.object < walk->end) {
        int status = walk_object(&judge, walk);
        if (status <= 0)
            return status;
        struct entry next;
        status = store_seek(timeline->store, (struct key){.object = walk->at.object + 1},
                            (struct key){.object = walk->end}, &next);
        if (status < 0 && status != -ENOENT)
            return status;
        walk->at = (struct key){.object = status == 0 ? next.key.object : walk->end};
    }
    return 1;
}
