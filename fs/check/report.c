#include "fs/check/report.h"

enum { TOP_SIZE = 32 };

/* A path grows from its end. */
static char *prepend(char *path, const char *text)
{
    const size_t length = strlen(text);
    for (size_t i = length; i-- > 0;)
        *--path = text[i];
    return path;
}

static int prepend_name(struct journal *journal, const struct pointer *pointer, char **path)
{
    struct named named;
    const int status = journal_load(journal, pointer);
    if (status < 0 && status != -EUCLEAN)
        return status;
    const bool known = status == 0 && named_decode(journal->buffer, pointer->length, &named);
    *path = prepend(prepend(*path, known ? named.name : "?"), "/");
    return 0;
}

static int prepend_file(struct census *census, tephra_ino ino, const char *limit, char **path)
{
    const struct file *file = files_find(&census->files, ino);
    while (file && file->name != NO_NAME && !file->starts_loop) {
        if (*path - limit < TOP_SIZE + TEPHRA_NAME_MAX + 1) {
            *path = prepend(*path, "...");
            return 0;
        }
        const struct name *name = &census->names.all.items[file->name];
        const struct entry entry = name_entry(census, name);
        const int status = prepend_name(&census->fs->store.journal, &entry.pointer, path);
        if (status < 0)
            return status;
        file = &census->files.all.items[name->directory];
        ino = file->ino;
    }
    char top[TOP_SIZE] = "/";
    if (ino != TEPHRA_ROOT)
        (void)snprintf(top, sizeof top, "<inode %" PRIu64 ">", ino);
    if (ino != TEPHRA_ROOT || **path == '\0')
        *path = prepend(*path, top);
    return 0;
}

int report_describe(struct census *census, const struct finding *finding, struct description *description)
{
    struct journal *journal = &census->fs->store.journal;
    struct finding shown = *finding;
    if (fault_is_of_store(finding->fault))
        shown.value = media_physical(&journal->media, (block_number)finding->value);
    finding_describe(&shown, &description->text);
    description->problem = (struct tephra_problem){.text = description->text.text};
    if (finding->key.object == 0)
        return 0;

    char *path = description->path + PATH_SIZE - 1;
    *path = '\0';
    int status = 0;
    if (fault_is_of_entry(finding->fault)) {
        struct pointer pointer;
        status = tree_find(&journal->tree, &finding->key, &pointer);
        if (status == 0)
            status = prepend_name(journal, &pointer, &path);
    }
    if (status == 0)
        status = prepend_file(census, finding->key.object, description->path, &path);
    description->problem.path = path;
    return status;
}
