/* A view: one tree of a volume, the live one or a snapshot's, as an ordered map with one value for each key.
 *
 * It has the store's calls, and keys without generations. On a volume that has never had a snapshot it is the
 * store. A change replaces a version that no snapshot sees, and otherwise adds one. */
#ifndef FS_VIEW_VIEW_H
#define FS_VIEW_VIEW_H

#include "fs/view/versions.h"

struct view {
    struct store *store;
    const struct identity *identity;
    struct timeline *timeline;
    uint32_t tree;  /* LIVE_TREE, or a snapshot's generation. */
    uint32_t as_of; /* NO_GENERATION, but see view_as_of_inode. */
};

static inline bool view_has_versions(const struct view *view)
{
    return identity_has_snapshots(view->identity);
}

static inline bool view_is_snapshot(const struct view *view)
{
    return WITH_SNAPSHOTS && view->tree != LIVE_TREE;
}

/* Use the calls after these two. */
int view_seek_version(const struct view *view, struct key from, struct key to, struct entry *entry);
int view_commit_versions(const struct view *view, struct transaction *transaction, enum purpose purpose);

/* As the store's. They may give keys of an object that is gone, so look for its inode first.
 * -ESTALE: the snapshot has been deleted. */
static inline int view_seek(const struct view *view, struct key from, struct key to, struct entry *entry)
{
    return view_has_versions(view) ? view_seek_version(view, from, to, entry)
                                   : store_seek(view->store, from, to, entry);
}

static inline int view_next(const struct view *view, struct key from, struct entry *entry)
{
    return view_has_versions(view) ? view_seek_version(view, from, key_after_kind(from), entry)
                                   : store_next(view->store, from, entry);
}

static inline int view_find(const struct view *view, struct key key, struct entry *entry)
{
    return view_has_versions(view) && key.object != KEY_END.object
               ? view_seek_version(view, key, key_after(key), entry)
               : store_find(view->store, key, entry);
}

/* Says that the values from `from` up to, but without, `to` will soon be read. */
void view_prefetch(const struct view *view, struct key from, struct key to);

/* ---- The rest is only for the live tree ---- */

/* As store_commit, but STORE_FREE may give -ENOSPC if a snapshot holds what it replaces. */
static inline int view_commit(const struct view *view, struct transaction *transaction, enum purpose purpose)
{
    return view_has_versions(view) ? view_commit_versions(view, transaction, purpose)
                                   : store_commit(view->store, transaction, purpose);
}

/* Returns whether a snapshot may have the object. */
int view_shares(const struct view *view, uint64_t object);

/* Gives a view whose changes go to the generation of an object's inode, and so to the snapshots that have
 * that inode too. It is for deleting what lies past the inode's size, which none of them shows. */
int view_as_of_inode(const struct view *view, uint64_t object, struct view *result);

/* Ends an object whose inode has no links. That is part of no tree, so it ends for the snapshots that have
 * that version too, and takes no room. */
int view_end_object(const struct view *view, uint64_t object);

/* What deleting the keys from `from` up to, but without, `to` would do to the charges. */
struct deletion {
    uint64_t whiteouts, freed;
};

/* It looks at no more than *budget keys, and takes them from it. */
int view_measure_deletion(const struct view *view, struct key from, struct key to, uint64_t *budget,
                          struct deletion *deletion);

static inline int64_t deletion_charge(const struct deletion *deletion)
{
    return (int64_t)(deletion->whiteouts * RECORD_CHARGE) - (int64_t)deletion->freed;
}

#endif
