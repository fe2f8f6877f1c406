#include "fs/view/timeline.h"

/* Takes a range that starts no lower than any before it. */
static int add_undone(struct timeline *timeline, struct undone undone)
{
    struct undone *last =
        timeline->undone.count > 0 ? &timeline->undone.items[timeline->undone.count - 1] : NULL;
    if (!last || undone.first > last->last)
        return list_add(timeline->host, &timeline->undone, &undone);
    last->last = max32(last->last, undone.last);
    return 0;
}

/* -EUCLEAN: it is damaged, or too long. */
static int read_value(const struct timeline *timeline, const struct entry *entry,
                      uint8_t bytes[TIMELINE_RECORD_MAX])
{
    return entry->pointer.length > TIMELINE_RECORD_MAX ? -EUCLEAN : store_read(timeline->store, entry, bytes);
}

static int take_plan(struct timeline *timeline, const struct entry *entry)
{
    uint8_t bytes[TIMELINE_RECORD_MAX];
    const int status = read_value(timeline, entry, bytes);
    timeline->plan_lost = status != 0 || !plan_decode(bytes, entry->pointer.length, &timeline->plan);
    return status == -EUCLEAN || (WITH_ENCRYPTION && status == -ENOKEY) ? 0 : status;
}

static void note_generation(struct timeline *timeline, uint64_t generation)
{
    timeline->generation = (uint32_t)clamp64(generation, timeline->generation, NO_GENERATION - 1);
}

/* Keys that make no sense are passed over. A rebuild may also bring back old ones beside the new. */
static int take_record(struct timeline *timeline, const struct entry *entry)
{
    const struct snapshot snapshot = snapshot_of(&entry->key);
    const struct undone undone = undone_of(&entry->key);
    switch (entry->key.kind) {
    case KIND_SNAPSHOT:
        if (snapshot.generation >= NO_GENERATION - 1 || timeline_holds(timeline, snapshot.generation))
            return 0;
        note_generation(timeline, snapshot.generation + 1);
        return list_add(timeline->host, &timeline->snapshots, &snapshot);
    case KIND_UNDONE:
        if (undone.first == 0 || undone.first > undone.last || undone.last >= NO_GENERATION - 1)
            return 0;
        note_generation(timeline, undone.last + 1);
        return add_undone(timeline, undone);
    case KIND_GENERATION:
        note_generation(timeline, entry->key.offset);
        return 0;
    case KIND_PLAN:
        return entry->key.offset == 0 ? take_plan(timeline, entry) : 0;
    default:
        if (!timeline->pruning)
            timeline->pruned = (struct key){.object = entry->key.offset};
        timeline->pruning = true;
        return 0;
    }
}

static void forget_snapshots(struct timeline *timeline, uint32_t removed)
{
    size_t kept = 0;
    for (size_t i = 0; i < timeline->snapshots.count; i++) {
        const struct snapshot snapshot = timeline->snapshots.items[i];
        if (snapshot.generation != removed && !timeline_undone(timeline, snapshot.generation))
            timeline->snapshots.items[kept++] = snapshot;
    }
    timeline->snapshots.count = kept;
}

/* Whether there is a generation left for the rollback that a plan may lead to. */
static bool has_generation_for(const struct plan *plan, uint32_t generation)
{
    const bool is_empty = plan->update == TEPHRA_UPDATE_NONE && plan->rollback == NO_GENERATION;
    return generation < (is_empty ? NO_GENERATION : NO_GENERATION - 1);
}

static bool plan_fits_snapshots(const struct timeline *timeline)
{
    size_t updates = 0;
    for (size_t i = 0; i < timeline->snapshots.count; i++)
        updates += timeline->snapshots.items[i].tag == TAG_OF_UPDATE;
    return updates == (timeline->plan.update != TEPHRA_UPDATE_NONE) &&
           (timeline->plan.rollback == NO_GENERATION || timeline_snapshot(timeline, timeline->plan.rollback));
}

int timeline_load(struct timeline *timeline, struct host *host, struct store *store)
{
    *timeline = (struct timeline){host, store, .plan = NO_PLAN};
    if (!identity_has_snapshots(store_state(store)->identity))
        return 0;
    const struct key end = key_after_kind(key_of(0, KIND_PRUNING, 0));
    struct entry entry;
    int status;
    for (struct key from = key_of(0, KIND_SNAPSHOT, 0); (status = store_seek(store, from, end, &entry)) == 0;
         from = key_after(entry.key))
        if ((status = take_record(timeline, &entry)) < 0)
            return status;
    forget_snapshots(timeline, NO_GENERATION);
    timeline->plan_lost |=
        !plan_fits_snapshots(timeline) || !has_generation_for(&timeline->plan, timeline->generation);
    if (timeline->plan_lost)
        timeline->plan = NO_PLAN;
    return status == -ENOENT ? 0 : status;
}

void timeline_destroy(struct timeline *timeline)
{
    if (!timeline->host)
        return;
    host_release(timeline->host, timeline->snapshots.items);
    host_release(timeline->host, timeline->undone.items);
}

const struct undone *timeline_undone(const struct timeline *timeline, uint32_t generation)
{
    for (size_t i = 0; i < timeline->undone.count && timeline->undone.items[i].first <= generation; i++)
        if (generation <= timeline->undone.items[i].last)
            return &timeline->undone.items[i];
    return NULL;
}

size_t timeline_count_before(const struct timeline *timeline, uint32_t generation)
{
    size_t low = 0, high = timeline->snapshots.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (timeline->snapshots.items[middle].generation < generation)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct snapshot *timeline_snapshot(const struct timeline *timeline, uint32_t generation)
{
    const size_t index = timeline_count_before(timeline, generation);
    return index < timeline->snapshots.count && timeline->snapshots.items[index].generation == generation
               ? &timeline->snapshots.items[index]
               : NULL;
}

const struct snapshot *timeline_update(const struct timeline *timeline)
{
    for (size_t i = 0; i < timeline->snapshots.count; i++)
        if (timeline->snapshots.items[i].tag == TAG_OF_UPDATE)
            return &timeline->snapshots.items[i];
    return NULL;
}

static uint32_t tag_of(const struct timeline *timeline, const char *name)
{
    return snapshot_tag(store_state(timeline->store)->identity, name);
}

int timeline_read_record(const struct timeline *timeline, struct snapshot snapshot,
                         struct snapshot_record *record)
{
    uint8_t bytes[TIMELINE_RECORD_MAX];
    struct entry entry;
    int status = store_find(timeline->store, snapshot_key(snapshot), &entry);
    if (status == 0)
        status = read_value(timeline, &entry, bytes);
    if (status != 0)
        return status == -ENOENT ? -EUCLEAN : status;
    return snapshot_decode(bytes, entry.pointer.length, record) &&
                   tag_of(timeline, record->name) == snapshot.tag
               ? 0
               : -EUCLEAN;
}

int timeline_find(const struct timeline *timeline, const char *name, struct snapshot *snapshot,
                  struct snapshot_record *record)
{
    const uint32_t tag = tag_of(timeline, name);
    for (size_t i = 0; i < timeline->snapshots.count && tag != TAG_OF_UPDATE; i++) {
        *snapshot = timeline->snapshots.items[i];
        if (snapshot->tag != tag)
            continue;
        const int status = timeline_read_record(timeline, *snapshot, record);
        if (status == -EUCLEAN)
            *record = (struct snapshot_record){0};
        if (status != 0 || strcmp(record->name, name) == 0)
            return status == -EUCLEAN ? 0 : status;
    }
    return -ENOENT;
}

struct amendment amendment_of(const struct timeline *timeline)
{
    const struct snapshot none = {.generation = NO_GENERATION};
    return (struct amendment){timeline->plan, timeline->generation, .added = none, .removed = none};
}

void amendment_end_update(struct amendment *amendment, const struct timeline *timeline,
                          enum tephra_update_outcome outcome)
{
    const struct snapshot *update = timeline_update(timeline);
    if (!update)
        return;
    amendment->plan = (struct plan){.last = outcome, .rollback = amendment->plan.rollback};
    amendment->removed = *update;
    amendment->prunes = true;
}

void amendment_roll_back(struct amendment *amendment, const struct timeline *timeline, uint32_t generation)
{
    const struct snapshot *update = timeline_update(timeline);
    amendment->undone = (struct undone){generation + 1, timeline->generation};
    amendment->generation = timeline->generation + 1;
    amendment->plan.rollback = NO_GENERATION;
    amendment->prunes = true;
    if (update && update->generation > generation)
        amendment_end_update(amendment, timeline, TEPHRA_OUTCOME_UNDONE);
}

struct amendment amendment_for_mount(const struct timeline *timeline)
{
    struct amendment amendment = amendment_of(timeline);
    const struct snapshot *update = timeline_update(timeline);
    const bool starts = timeline->plan.update == TEPHRA_UPDATE_READY,
               ends = plan_undoes_update(&timeline->plan);
    const uint32_t target =
        min32(timeline->plan.rollback, update && (starts || ends) ? update->generation : NO_GENERATION);
    if (starts)
        amendment.plan.update = TEPHRA_UPDATE_OPEN;
    if (ends)
        amendment_end_update(&amendment, timeline, TEPHRA_OUTCOME_UNDONE);
    if (target != NO_GENERATION)
        amendment_roll_back(&amendment, timeline, target);
    return amendment;
}

int timeline_prepare(struct timeline *timeline, const struct amendment *amendment)
{
    if (!has_generation_for(&amendment->plan, amendment->generation))
        return -EOVERFLOW;
    int status = list_add(timeline->host, &timeline->snapshots, &amendment->added);
    timeline->snapshots.count -= status == 0;
    if (status == 0 && (status = list_add(timeline->host, &timeline->undone, &amendment->undone)) == 0)
        timeline->undone.count--;
    return status;
}

void timeline_apply(struct timeline *timeline, const struct amendment *amendment)
{
    timeline->plan = amendment->plan;
    timeline->plan_lost = false;
    timeline->generation = amendment->generation;
    if (amendment->undone.first > 0) {
        while (timeline->undone.count > 0 &&
               timeline->undone.items[timeline->undone.count - 1].first >= amendment->undone.first)
            timeline->undone.count--;
        (void)add_undone(timeline, amendment->undone);
    }
    forget_snapshots(timeline, amendment->removed.generation);
    if (amendment->added.generation != NO_GENERATION) {
        const size_t index = timeline_count_before(timeline, amendment->added.generation);
        struct snapshot *place = &timeline->snapshots.items[index];
        memmove(place + 1, place, (timeline->snapshots.count++ - index) * sizeof *place);
        *place = amendment->added;
    }
    if (amendment->prunes) {
        timeline->pruning = true;
        timeline->stalled = false;
        timeline->pruned = KEY_FIRST;
        timeline->turns++;
    }
}
