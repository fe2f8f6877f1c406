#include "fs/check/census.h"

static void release_findings(const struct host *host, struct finding *findings, size_t count)
{
    for (size_t i = 0; i < count; i++)
        host_release(host, findings[i].told);
    host_release(host, findings);
}

void census_destroy(struct census *census)
{
    const bool borrows = census->view.store && census->view.tree != LIVE_TREE;
    if (!borrows)
        audit_free(census->audit);
    if (!borrows && census->common) {
        host_release(&census->fs->host, census->common->bad_extents.items);
        release_findings(&census->fs->host, census->common->known.items, census->common->known.count);
        host_release(&census->fs->host, census->common);
    }
    release_findings(&census->fs->host, census->findings.items, census->findings.count);
    host_release(&census->fs->host, census->files.items);
    host_release(&census->fs->host, census->orphans.items);
    host_release(&census->fs->host, census->names.items);
}

int census_note(struct census *census, enum fault fault, struct key key, uint64_t value)
{
    return list_add(&census->fs->host, &census->findings, &((struct finding){fault, key, value, NULL}));
}

int census_read(struct census *census, const struct entry *entry, confirm_fn *confirm, void *context)
{
    int status = audit_read(census->audit, entry, confirm, context, &census->record);
    if (status == -EUCLEAN)
        return confirm ? 0 : census_note(census, FAULT_UNREADABLE, entry->key, 0);
    if (status > 0)
        status = census_note(census, FAULT_CHANGED_RECORD, entry->key, 0);
    return status < 0 ? status : 1;
}

int census_find(const struct census *census, struct key key, struct pointer *pointer)
{
    if (!census->common)
        return audit_find(census->audit, key, pointer);
    struct entry entry;
    const int status = view_find(&census->view, key, &entry);
    *pointer = status == 0 ? entry.pointer : NO_POINTER;
    return status == -ENOENT ? 0 : status;
}

static int compare_with_file(const void *ino, const void *file)
{
    return order_of(*(const tephra_ino *)ino, ((const struct file *)file)->ino);
}

struct file *census_file(const struct census *census, tephra_ino ino)
{
    return list_find(&census->files, &ino, compare_with_file);
}

struct key census_key_of(const struct census *census, const struct name *name)
{
    return key_of(census->files.items[name->directory].ino, KIND_ENTRY, name->offset);
}

/* A struct name has no room for a MAC. */
int census_entry_of(const struct census *census, const struct name *name, struct entry *entry)
{
    *entry =
        (struct entry){census_key_of(census, name),
                       {name->block, name->at, name->length, name->length, name->crc, .codec = CODEC_NONE}};
    return layout_is_encrypted(census->fs->state->layout) ? census_find(census, entry->key, &entry->pointer)
                                                          : 0;
}
