/* Finding keys, and reading their values. */
#include "fs/store/media/reread.h"
#include "fs/store/writing.h"

int store_seek(struct store *store, struct key from, struct key to, struct entry *entry)
{
    if (replay_lost(&store->found, from.object))
        return -EUCLEAN;
    if (store->state.read_only)
        tree_keep_within_cache(&store->tree);
    const int status = tree_seek(&store->tree, &from, &to, entry);
    /* Only a volume that has lost the feature's bit has a generation without it. */
    if (status == 0 && key_generation(&entry->key) > 0 && !identity_has_snapshots(&store->media.identity)) {
        store_note_damage(store);
        return -EUCLEAN;
    }
    return status;
}

int store_seek_last(struct store *store, struct key from, struct key to, struct entry *entry)
{
    return replay_lost(&store->found, from.object) ? -EUCLEAN
                                                   : tree_seek_last(&store->tree, &from, &to, entry);
}

int store_next(struct store *store, struct key from, struct entry *entry)
{
    return store_seek(store, from, key_after_kind(from), entry);
}

int store_find(struct store *store, struct key key, struct entry *entry)
{
    return key.object == KEY_END.object ? -ENOENT : store_seek(store, key, key_after(key), entry);
}

int store_read_stored(struct store *store, const struct pointer *pointer, void *bytes)
{
    if (!WITH_WRITING || pointer->block != BLOCK_HERE)
        return tail_read(&store->tail, pointer, bytes);
    memcpy(bytes, batch_payload(&store->writing->journal.log.batch, pointer->offset), pointer->length);
    return 0;
}

int store_decrypt(struct store *store, const struct entry *entry, void *bytes)
{
    struct media *media = &store->media;
    if (!layout_is_encrypted(&media->layout) || entry->pointer.length == 0)
        return 0;
    if (media_is_locked(media))
        return -ENOKEY;
    return read_note_forgery(media, &entry->pointer, record_decrypt(media_keys(media), entry, bytes, bytes));
}

int store_read(struct store *store, const struct entry *entry, void *bytes)
{
    const int status = store_read_stored(store, &entry->pointer, bytes);
    return WITH_ENCRYPTION && status == 0 ? store_decrypt(store, entry, bytes) : status;
}
