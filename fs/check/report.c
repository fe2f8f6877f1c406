#include "fs/check/report.h"

enum { TOP_SIZE = 32 };

/* A path grows from its end. */
static char *prepend(char *path, const char *text)
{
    for (size_t i = strlen(text); i-- > 0;)
        *--path = text[i];
    return path;
}

static int prepend_name(const struct census *census, const struct entry *entry, char **path)
{
    struct named named;
    struct reader bytes;
    const int status = audit_read_again(census->audit, entry, &bytes);
    if (status < 0 && status != -EUCLEAN)
        return status;
    const bool known = status == 0 && named_decode(bytes.at, entry->pointer.length, &named);
    *path = prepend(prepend(*path, known ? named.name : "?"), "/");
    return 0;
}

static int prepend_file(struct census *census, tephra_ino ino, const char *limit, char **path)
{
    const struct file *file = census_file(census, ino);
    while (file && file->name != NO_NAME && !file->starts_loop) {
        if (*path - limit < TOP_SIZE + TEPHRA_NAME_MAX + 1) {
            *path = prepend(*path, "...");
            return 0;
        }
        const struct name *name = &census->names.items[file->name];
        struct entry entry;
        int status = census_entry_of(census, name, &entry);
        if (status == 0)
            status = prepend_name(census, &entry, path);
        if (status < 0)
            return status;
        file = &census->files.items[name->directory];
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
    if (finding->told) {
        description->problem = finding_as_told(finding);
        return 0;
    }
    finding_describe(finding, &description->text);
    description->problem = (struct tephra_problem){.text = description->text.text};
    if (finding->key.object == 0)
        return 0;

    char *path = description->path + PATH_SIZE - 1;
    *path = '\0';
    int status = 0;
    if (fault_is_of_entry(finding->fault)) {
        struct entry entry = {.key = finding->key};
        status = census_find(census, entry.key, &entry.pointer);
        if (status == 0)
            status = prepend_name(census, &entry, &path);
    }
    if (status == 0)
        status = prepend_file(census, finding->key.object, description->path, &path);
    description->problem.path = path;
    return status;
}
