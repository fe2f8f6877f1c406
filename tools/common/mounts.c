#include "tools/common/mounts.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/sysmacros.h>

bool mounts_apply_flag(const char *option, unsigned long *flags)
{
    static const struct {
        char sets[8], clears[8];
        unsigned flag;
    } meanings[] = {{"ro", "rw", MS_RDONLY},           {"nosuid", "suid", MS_NOSUID},
                    {"nodev", "dev", MS_NODEV},        {"noexec", "exec", MS_NOEXEC},
                    {"sync", "async", MS_SYNCHRONOUS}, {"dirsync", "dirsync", MS_DIRSYNC}};
    for (size_t i = 0; i < sizeof meanings / sizeof *meanings; i++) {
        if (strcmp(option, meanings[i].sets) == 0)
            *flags |= meanings[i].flag;
        else if (strcmp(option, meanings[i].clears) == 0)
            *flags &= ~(unsigned long)meanings[i].flag;
        else
            continue;
        return true;
    }
    return false;
}

static void apply_flags(char *options, unsigned long *flags)
{
    while (options)
        (void)mounts_apply_flag(strsep(&options, ",\n"), flags);
}

/* The kernel writes a space, a tab, a newline or a backslash as a backslash and three octal digits. */
static bool unescape(const char *text, char path[PATH_MAX])
{
    for (size_t length = 0; length < PATH_MAX; length++) {
        const bool is_escape = text[0] == '\\' && strspn(text + 1, "01234567") >= 3;
        path[length] = (char)(is_escape ? (text[1] & 7) << 6 | (text[2] & 7) << 3 | (text[3] & 7) : text[0]);
        if (!*text)
            return true;
        text += is_escape ? 4 : 1;
    }
    return false;
}

/* A line is "ID PARENT MAJOR:MINOR ROOT POINT OPTIONS [TAG...] - TYPE SOURCE VOLUME-OPTIONS". */
static bool parse_line(char *line, struct mount_entry *entry)
{
    enum { ID, PARENT, DEVICE, ROOT, POINT, OPTIONS, TYPE, SOURCE, VOLUME_OPTIONS, FIELD_COUNT };
    char *fields[FIELD_COUNT];
    for (int i = 0; i < FIELD_COUNT; i++) {
        while (i == TYPE && line && strcmp(strsep(&line, " "), "-") != 0)
            continue;
        fields[i] = strsep(&line, " ");
        if (!fields[i])
            return false;
    }
    char *colon;
    const unsigned major_number = (unsigned)strtoul(fields[DEVICE], &colon, 10);
    if (*colon != ':')
        return false;
    entry->id = (int)strtol(fields[ID], NULL, 10);
    entry->device = makedev(major_number, (unsigned)strtoul(colon + 1, NULL, 10));
    entry->is_tephrafs =
        strcmp(fields[TYPE], "fuse.tephrafs") == 0 || strcmp(fields[TYPE], "fuseblk.tephrafs") == 0;
    entry->flags = 0;
    apply_flags(fields[OPTIONS], &entry->flags);
    apply_flags(fields[VOLUME_OPTIONS], &entry->flags);
    return unescape(fields[POINT], entry->point);
}

bool mounts_next(FILE *table, struct mount_entry *entry)
{
    char *line = NULL;
    size_t size = 0;
    bool found = false;
    while (!found && getline(&line, &size, table) > 0)
        found = parse_line(line, entry);
    free(line);
    return found;
}

/* Of several mounts on one directory, the last listed is on top. */
bool mounts_find_in(FILE *table, const char *path, struct mount_entry *entry)
{
    entry->is_tephrafs = false;
    for (struct mount_entry next; mounts_next(table, &next);)
        if (strcmp(next.point, path) == 0)
            *entry = next;
    return entry->is_tephrafs;
}

bool mounts_find(const char *path, struct mount_entry *entry)
{
    FILE *table = fopen("/proc/self/mountinfo", "re");
    if (!table)
        return false;
    const bool found = mounts_find_in(table, path, entry);
    (void)fclose(table);
    return found;
}
