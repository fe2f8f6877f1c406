/* Reading through a view. */
#include "fs/view/view.h"

int view_seek_version(const struct view *view, struct key from, struct key to, struct entry *entry)
{
    if (view_is_snapshot(view) && !timeline_snapshot(view->timeline, view->tree))
        return -ESTALE;
    for (;;) {
        int status = store_seek(view->store, from, to, entry);
        if (status < 0)
            return status;
        const struct key key = key_in(entry->key, 0);
        status = version_seen(view->timeline, key, view->tree, entry);
        if (status == 0 && !is_whiteout(&entry->pointer)) {
            entry->key = key;
            return 0;
        }
        if (status < 0 && status != -ENOENT)
            return status;
        from = key_after(key);
    }
}

void view_prefetch(const struct view *view, struct key from, struct key to)
{
    /* Whoever comes to read a damaged part of the index will report it. */
    struct host *host = view->timeline->host;
    const bool quiet = host->quiet;
    host->quiet = true;
    for (struct entry entry; view_seek(view, from, to, &entry) == 0; from = key_after(entry.key))
        store_prefetch(view->store, &entry);
    host->quiet = quiet;
    store_start_prefetches(view->store);
}
