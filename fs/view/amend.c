#include "fs/view/amend.h"

enum { KEYS_REPLACED_MAX = 8 }; /* Any more stay for now. They say nothing that the new key does not. */

int timeline_replace_keys(const struct timeline *timeline, struct transaction *transaction, struct key key,
                          uint64_t first)
{
    struct key from = key_of(0, key.kind, first);
    struct entry old;
    int status = 0;
    for (unsigned i = 0; i < KEYS_REPLACED_MAX &&
                         (status = store_seek(timeline->store, from, key_after_kind(key), &old)) == 0;
         i++) {
        transaction_delete(transaction, old.key);
        from = key_after(old.key);
    }
    const struct writer nothing = transaction_value(transaction);
    transaction_put(transaction, key, &nothing);
    return status == -ENOENT ? 0 : status;
}

static int commit(const struct timeline *timeline, const struct amendment *amendment,
                  const struct snapshot_record *record, enum purpose purpose)
{
    struct transaction *transaction = store_begin(timeline->store);
    transaction_use_incompatible_feature(transaction, FEATURE_SNAPSHOTS);
    transaction_hurry(transaction);
    if (amendment->removed.generation != NO_GENERATION)
        transaction_delete(transaction, snapshot_key(amendment->removed));
    if (record) {
        struct writer value = transaction_value(transaction);
        snapshot_encode(&value, record);
        transaction_put(transaction, snapshot_key(amendment->added), &value);
    }
    /* The plan is never deleted, so a rebuild cannot take an old one for the last. */
    struct writer plan = transaction_value(transaction);
    plan_encode(&plan, &amendment->plan);
    transaction_put(transaction, key_of(0, KIND_PLAN, 0), &plan);

    int status =
        timeline_replace_keys(timeline, transaction, key_of(0, KIND_GENERATION, amendment->generation), 0);
    if (status == 0 && amendment->undone.first > 0)
        status = timeline_replace_keys(timeline, transaction, undone_key(amendment->undone),
                                       undone_key((struct undone){.first = amendment->undone.first}).offset);
    if (status == 0 && amendment->prunes)
        status = timeline_replace_keys(timeline, transaction, key_of(0, KIND_PRUNING, 0), 0);
    return status < 0 ? status : store_commit(timeline->store, transaction, purpose);
}

int timeline_amend(struct timeline *timeline, const struct amendment *amendment,
                   const struct snapshot_record *record, enum purpose purpose)
{
    int status = timeline_prepare(timeline, amendment);
    if (status == 0)
        status = commit(timeline, amendment, record, purpose);
    if (status == 0)
        timeline_apply(timeline, amendment);
    return status;
}

int timeline_save(struct timeline *timeline, const struct amendment *amendment)
{
    return commit(timeline, amendment, NULL, STORE_FREE);
}
