#include "fs/check/verify.h"

#include "fs/check/files.h"
#include "fs/check/names.h"
#include "fs/check/report.h"
#include "fs/check/trees.h"

static int note_store_fault(void *census, enum store_fault fault, physical_block block)
{
    return census_note(census, (enum fault)fault, KEY_FIRST, block);
}

static int note_out_of_date(void *census, uint64_t object)
{
    return census_note(census, FAULT_OUT_OF_DATE, (struct key){.object = object}, 0);
}

static int compare_findings(const void *left, const void *right)
{
    const struct finding *a = left, *b = right;
    const int order = a->fault != b->fault ? order_of(a->fault, b->fault) : key_compare(&a->key, &b->key);
    if (order == 0 && a->told && b->told)
        return strcmp(finding_as_told(a).path, finding_as_told(b).path);
    return order != 0 ? order : order_of(a->value, b->value);
}

static int check_one_tree(struct census *census)
{
    int status = files_finish(census);
    if (status == 0)
        status = names_check(census);
    return status < 0 ? status : audit_finish(census->audit);
}

/* All that can be checked of a locked volume's record is its CRC. */
static int take_unopened(void *census, const struct entry *entry)
{
    const int status = entry->pointer.block == BLOCK_LOST && entry->key.kind == KIND_MARK
                           ? 0
                           : census_read(census, entry, NULL, NULL);
    return status < 0 ? status : 0;
}

int census_take(struct census *census)
{
    const bool locked = census->fs->state->locked,
               has_versions = !locked && view_has_versions(&census->fs->view);
    census->view = census->fs->view;
    census->view.tree = LIVE_TREE;
    if (has_versions &&
        !(census->common = host_allocate_zeroed(&census->fs->host, 1, sizeof *census->common)))
        return -ENOMEM;
    const struct auditor auditor = {
        census,           locked ? take_unopened : has_versions ? trees_take_version : files_take,
        note_store_fault, note_out_of_date,
        census->mends,    census->progress,
        census->context};
    census->audit = audit_create(census->fs->store, &auditor);
    int status = census->audit ? audit_index(census->audit) : -ENOMEM;
    if (status > 0 && census->index_damaged)
        status = census_note(census, FAULT_GENERATION, KEY_FIRST, 0);
    census->index_damaged |= status == 0;
    if (status > 0)
        status = locked         ? audit_finish(census->audit)
                 : has_versions ? trees_check(census)
                                : check_one_tree(census);
    list_sort(&census->findings, compare_findings);
    return status;
}

static int tell_first(struct census *census, struct tephra_error *error)
{
    struct description first;
    const int status = report_describe(census, &census->findings.items[0], &first);
    if (status < 0)
        return status;
    const char *path = first.problem.path;
    return fail(error, -EUCLEAN, "%.160s%s%s", path ? path : "", path ? ": " : "", first.problem.text);
}

int tephra_verify(struct tephra *fs, struct tephra_error *error)
{
    struct census census = {.fs = fs};
    int status = census_take(&census);
    if (status == 0 && census.findings.count > 0)
        status = tell_first(&census, error);
    census_destroy(&census);
    if (status == 0 || status == -EUCLEAN)
        return status;
    return fail(error, status == -ENOMEM ? status : -EIO, "%s", status_text(status));
}
