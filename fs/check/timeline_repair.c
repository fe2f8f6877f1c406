#include "fs/check/timeline_repair.h"

#include "fs/posix/settle.h"
#include "fs/view/amend.h"

/* Finds a name that no snapshot has. */
static int name_anew(const struct timeline *timeline, const char *stem, uint32_t number,
                     struct snapshot_record *record)
{
    struct snapshot other;
    struct snapshot_record others;
    int status = 0;
    while (status == 0) {
        (void)snprintf(record->name, sizeof record->name, "%s-%" PRIu32, stem, number++);
        status = timeline_find(timeline, record->name, &other, &others);
    }
    return status == -ENOENT ? 0 : status;
}

static int rewrite(struct timeline *timeline, struct amendment *amendment, struct snapshot snapshot,
                   const struct snapshot_record *record)
{
    amendment->removed = snapshot;
    amendment->added = (struct snapshot){snapshot.generation,
                                         snapshot_tag(store_state(timeline->store)->identity, record->name)};
    return timeline_amend(timeline, amendment, record, STORE_FORCE);
}

/* Gives a snapshot's record, or a new one if that is damaged. */
static int read_or_replace(const struct timeline *timeline, struct snapshot snapshot,
                           struct snapshot_record *record)
{
    const int status = timeline_read_record(timeline, snapshot, record);
    if (status != -EUCLEAN)
        return status;
    *record = (struct snapshot_record){0};
    return snapshot.tag == TAG_OF_UPDATE ? 0 : name_anew(timeline, "lost-name", snapshot.generation, record);
}

/* It gives up the plan, so each snapshot that an update would have gone back to gets a name. */
static int drop_plan(struct timeline *timeline)
{
    struct amendment amendment = amendment_of(timeline);
    amendment.plan = NO_PLAN;
    int status = 0;
    for (const struct snapshot *update; status == 0 && (update = timeline_update(timeline));) {
        struct snapshot_record record;
        status = read_or_replace(timeline, *update, &record);
        if (status == 0)
            status = name_anew(timeline, "before-update", update->generation, &record);
        if (status == 0)
            status = rewrite(timeline, &amendment, *update, &record);
    }
    amendment = amendment_of(timeline);
    amendment.plan = NO_PLAN;
    return status < 0 ? status : timeline_amend(timeline, &amendment, NULL, STORE_FORCE);
}

static int mend_record(struct timeline *timeline, uint32_t generation, bool damaged)
{
    const struct snapshot *snapshot = timeline_snapshot(timeline, generation);
    struct snapshot_record record;
    const int status = snapshot ? read_or_replace(timeline, *snapshot, &record) : -ENOENT;
    if (status != 0 || record.damaged)
        return status;
    record.damaged = damaged;
    struct amendment amendment = amendment_of(timeline);
    return rewrite(timeline, &amendment, *snapshot, &record);
}

static int delete_marks(struct store *store)
{
    struct entry mark;
    int status;
    while ((status = store_next(store, key_of(0, KIND_MARK, 0), &mark)) == 0) {
        struct transaction *transaction = store_begin(store);
        transaction_delete(transaction, mark.key);
        if ((status = store_commit(store, transaction, STORE_FORCE)) < 0)
            break;
    }
    return status == -ENOENT ? 0 : status;
}

int timeline_repair(struct tephra *fs, const struct finding *finding)
{
    struct timeline *timeline = &fs->timeline;
    /* Any amendment writes the plan, which must then fit the snapshots. */
    int status = timeline->plan_lost || finding->fault == FAULT_PLAN ? drop_plan(timeline) : 0;
    if (status < 0)
        return status;
    struct amendment amendment = amendment_of(timeline);
    switch (finding->fault) {
    case FAULT_GENERATION:
        amendment.generation = (uint32_t)max64(finding->value, timeline->generation);
        return amendment.generation > timeline->generation
                   ? timeline_amend(timeline, &amendment, NULL, STORE_FORCE)
                   : 0;
    case FAULT_SNAPSHOT_NAME:
    case FAULT_SNAPSHOT_IN_DOUBT:
    case FAULT_IN_SNAPSHOT:
        return mend_record(timeline, (uint32_t)finding->value, finding->fault != FAULT_SNAPSHOT_NAME);
    case FAULT_UNPRUNED:
        amendment.prunes = true;
        status = timeline_amend(timeline, &amendment, NULL, STORE_FORCE);
        return status < 0 ? status : delete_marks(fs->store);
    case FAULT_DAMAGE_BEHIND:
    case FAULT_DAMAGE_AHEAD:
        amendment = amendment_for_mount(timeline);
        if (amendment.undone.first == 0)
            return 0;
        status = timeline_amend(timeline, &amendment, NULL, STORE_FORCE);
        settle_forget_tree(fs);
        return status < 0 ? status : 1;
    default:
        return 0;
    }
}
