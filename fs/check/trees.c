#include "fs/check/trees.h"

#include "fs/check/files.h"
#include "fs/check/names.h"
#include "fs/check/report.h"

enum { TOLD_PER_SNAPSHOT_MAX = 100 };

int trees_take_version(void *context, const struct entry *entry)
{
    struct census *census = context;
    census->common->generation = max32(census->common->generation, key_generation(&entry->key));
    if (entry->key.kind == KIND_MARK || is_whiteout(&entry->pointer))
        return 0;
    if (entry->key.kind == KIND_DATA)
        return files_try_extent(census, entry);
    /* This only notes where it lies. If it is damaged, the trees that have it will say so. */
    const int status = audit_read(census->audit, entry, NULL, NULL, &census->record);
    return status == -EUCLEAN ? 0 : status;
}

/* A mark is on an object in all trees, so the live one may have nothing else of it. */
static int take_lone_mark(struct census *census, const struct entry *entry)
{
    if (view_is_snapshot(&census->view))
        return 0;
    return census_note(census, entry->key.offset == MARK_REBUILT ? FAULT_REBUILT : FAULT_OUT_OF_DATE,
                       entry->key, 0);
}

static int take_tree(struct census *census)
{
    const struct view *view = &census->view;
    uint64_t judged = 0, present = 0; /* The last object that has been met, and the last that the tree has. */
    struct entry entry;
    int status;
    for (struct key from = KEY_FIRST; (status = view_seek(view, from, KEY_END, &entry)) == 0;
         from = key_after(entry.key)) {
        const uint64_t object = entry.key.object;
        if (object != judged && entry.key.kind != KIND_MARK) {
            uint32_t end;
            status = versions_end_of(view->timeline, judged = object, &end);
            present = end == NO_GENERATION || view->tree < end ? object : present;
        }
        if (status == 0 && (object > 0 || key_has_versions(&entry.key)))
            status = object == present             ? files_take(census, &entry)
                     : entry.key.kind == KIND_MARK ? take_lone_mark(census, &entry)
                                                   : 0;
        if (status < 0)
            return status;
    }
    if (status == -ENOENT)
        status = files_finish(census);
    return status < 0 ? status : names_check(census);
}

/* The findings of one snapshot, on their way to the volume's census. */
struct telling {
    struct census *volume;
    struct snapshot snapshot;
    struct snapshot_record record;
};

/* Gives a snapshot's files the paths that they have under a mount. */
static int tell(const struct telling *telling, enum fault fault, const struct tephra_problem *problem)
{
    const struct host *host = &telling->volume->fs->host;
    const bool named = telling->record.name[0] != '\0';
    const char *top = telling->snapshot.tag == TAG_OF_UPDATE ? "<before the update>"
                      : named                                ? "/.snapshots/"
                                                             : "<a snapshot without a name>";
    const char *path = problem->path ? problem->path : "";
    const char *joint = path[0] == '<' || path[0] == '.' ? "/" : "";
    const size_t text_size = strlen(problem->text) + 1;
    const size_t path_size = strlen(top) + strlen(telling->record.name) + strlen(joint) + strlen(path) + 1;
    const struct finding finding = {fault, snapshot_key(telling->snapshot), telling->snapshot.generation,
                                    host_allocate(host, text_size + path_size)};
    if (!finding.told)
        return -ENOMEM;
    memcpy(finding.told, problem->text, text_size);
    (void)snprintf(finding.told + text_size, path_size, "%s%s%s%s", top, telling->record.name, joint, path);
    const int status = fault == FAULT_IN_SNAPSHOT && telling->record.damaged
                           ? list_add(host, &telling->volume->common->known, &finding)
                           : list_add(host, &telling->volume->findings, &finding);
    if (status < 0)
        host_release(host, finding.told);
    return status;
}

/* Whether a finding only repeats what another has said of a file, or what a repair would do about it. */
static bool follows_from_others(const struct census *tree, size_t index)
{
    const struct finding *finding = &tree->findings.items[index];
    return finding->fault == FAULT_NAME_OF_DAMAGED ||
           (finding->fault == FAULT_ALLOCATED && index > 0 && finding[-1].key.object == finding->key.object);
}

static int tell_findings(const struct telling *telling, struct census *tree)
{
    size_t told = 0;
    int status = 0;
    for (size_t i = 0; i < tree->findings.count && status == 0; i++) {
        const struct finding *finding = &tree->findings.items[i];
        if (follows_from_others(tree, i) || ++told > TOLD_PER_SNAPSHOT_MAX)
            continue;
        struct description description;
        status = report_describe(tree, finding, &description);
        struct tephra_error text;
        if (status == 0 && finding->fault != FAULT_CHANGED_RECORD && !telling->record.damaged) {
            error_describe(&text, "%s; a repair can only mark the snapshot as damaged",
                           description.problem.text);
            description.problem.text = text.text;
        }
        if (status == 0)
            status =
                tell(telling,
                     finding->fault == FAULT_CHANGED_RECORD ? FAULT_MENDED_IN_SNAPSHOT : FAULT_IN_SNAPSHOT,
                     &description.problem);
    }
    if (status < 0 || told <= TOLD_PER_SNAPSHOT_MAX)
        return status;
    struct tephra_error text;
    error_describe(&text, "has %zu more problems", told - TOLD_PER_SNAPSHOT_MAX);
    return tell(telling, FAULT_IN_SNAPSHOT, &(struct tephra_problem){.text = text.text});
}

/* Returns whether a rebuild has left this mark on the timeline. */
static int is_marked(const struct census *census, uint64_t mark)
{
    struct pointer pointer;
    const int status = audit_find(census->audit, key_of(0, KIND_MARK, mark), &pointer);
    return status < 0 ? status : pointer.block != BLOCK_NONE;
}

/* Whether the volume is unmounted, with an update that nothing can save. */
static bool update_is_lost(const struct census *census)
{
    return census->mends && plan_is_final(&census->view.timeline->plan);
}

static int check_snapshot(struct census *census, struct snapshot snapshot)
{
    struct telling telling = {census, snapshot, .record = {.damaged = false}};
    int status = timeline_read_record(census->view.timeline, snapshot, &telling.record);
    if (status == -EUCLEAN) {
        telling.record = (struct snapshot_record){0};
        status = census_note(census, FAULT_SNAPSHOT_NAME, snapshot_key(snapshot), snapshot.generation);
    }
    if (status == 0 && (status = is_marked(census, MARK_SNAPSHOT + (uint64_t)snapshot.generation)) > 0) {
        struct tephra_error text;
        finding_describe(&(struct finding){.fault = FAULT_SNAPSHOT_IN_DOUBT}, &text);
        status = tell(&telling, FAULT_SNAPSHOT_IN_DOUBT, &(struct tephra_problem){.text = text.text});
    }
    struct census tree = {census->fs, .audit = census->audit, .view = census->view, .common = census->common};
    tree.view.tree = snapshot.generation;
    if (status == 0)
        status = take_tree(&tree);
    if (status == 0)
        status = tell_findings(&telling, &tree);
    bool damaged = false;
    for (size_t i = 0; i < tree.findings.count; i++)
        damaged |= tree.findings.items[i].fault != FAULT_CHANGED_RECORD;
    census_destroy(&tree);
    if (status < 0 || !damaged || timeline_next_target(census->view.timeline) != snapshot.generation)
        return status;
    census->common->damage_ahead = !update_is_lost(census);
    return update_is_lost(census) ? census_note(census, FAULT_DAMAGE_AHEAD, KEY_FIRST, 0) : 0;
}

/* Stops at a version that nothing is going to delete. */
static int find_stray(void *context, const struct judgement *judgement)
{
    const struct view *view = context;
    struct entry listing;
    return !judgement->needed &&
           view_find(view, key_of(0, KIND_ORPHAN, judgement->version->key.object), &listing) != 0;
}

static int check_timeline(struct census *census)
{
    const struct timeline *timeline = census->view.timeline;
    int status = census->common->generation > timeline->generation
                     ? census_note(census, FAULT_GENERATION, KEY_FIRST, census->common->generation)
                     : 0;
    if (status == 0 && (status = timeline->plan_lost ? 1 : is_marked(census, MARK_OUT_OF_DATE)) > 0)
        status = census_note(census, FAULT_PLAN, KEY_FIRST, 0);
    /* The other marks of the timeline go with the repair of the volume, whatever they were about. */
    struct entry mark;
    if (status == 0 && (status = store_next(timeline->store, key_of(0, KIND_MARK, 0), &mark)) == 0)
        return census_note(census, FAULT_UNPRUNED, KEY_FIRST, 0);
    if (status < 0 && status != -ENOENT)
        return status;

    struct versions_walk walk = {KEY_FIRST, timeline->pruning ? timeline->pruned.object : KEY_END.object,
                                 UINT64_MAX};
    status = versions_walk(timeline, &walk, find_stray, &census->view);
    return status < 0 ? status : status == 0 ? census_note(census, FAULT_UNPRUNED, KEY_FIRST, 0) : 0;
}

int trees_check(struct census *census)
{
    const struct timeline *timeline = census->view.timeline;
    /* The views know nothing of objects that a damaged frame has left out of date. */
    const bool has_lost_objects =
        census->findings.count > 0 &&
        census->findings.items[census->findings.count - 1].fault == FAULT_OUT_OF_DATE;
    files_end_extents(census);
    int status = audit_finish(census->audit);
    if (status < 0 || has_lost_objects)
        return status;
    const size_t of_store = census->findings.count;
    const uint32_t last_kept = update_is_lost(census) ? timeline_next_target(timeline) : NO_GENERATION;
    status = take_tree(census);
    if (status == 0 && last_kept != NO_GENERATION && census->findings.count > of_store) {
        census->findings.count = of_store;
        status = census_note(census, FAULT_DAMAGE_BEHIND, KEY_FIRST, 0);
    }
    for (size_t i = 0; i < timeline->snapshots.count && status == 0; i++)
        if (timeline->snapshots.items[i].generation <= last_kept)
            status = check_snapshot(census, timeline->snapshots.items[i]);
    return status < 0 ? status : check_timeline(census);
}
