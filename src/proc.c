#include "src/proc.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "src/private_mount.h"

/* A mount of our own is better, since a descriptor would keep the system's /proc from being unmounted. */
int proc_open(void)
{
    const int proc = private_mount("proc", (const char *const[]){NULL});
    return proc >= 0 ? proc : open("/proc", O_PATH | O_DIRECTORY | O_CLOEXEC);
}

FILE *proc_read(int proc, const char *path)
{
    const int descriptor = openat(proc, path, O_RDONLY | O_CLOEXEC);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "r");
    if (!file && descriptor >= 0)
        (void)close(descriptor);
    return file;
}

static bool lists_number(const char *list, unsigned long number)
{
    for (char *end;; list = end) {
        const unsigned long next = strtoul(list, &end, 10);
        if (end == list || next == number)
            return end != list;
    }
}

bool proc_is_in_group(int proc, pid_t thread, gid_t group)
{
    static const char label[] = "Groups:";
    char path[32];
    (void)snprintf(path, sizeof path, "%d/status", thread);
    FILE *status = proc_read(proc, path);
    if (!status)
        return false;
    char *line = NULL;
    size_t size = 0;
    bool found = false;
    while (!found && getline(&line, &size, status) > 0)
        found = strncmp(line, label, strlen(label)) == 0 && lists_number(line + strlen(label), group);
    free(line);
    (void)fclose(status);
    return found;
}
