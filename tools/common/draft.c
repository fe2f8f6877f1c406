#include "tools/common/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"

enum { SUFFIX_MAX = sizeof ".part2147483647" };

/* A signal handler has no other way to find it. */
static const char *volatile unpublished_path;

static void remove_unpublished(void)
{
    if (unpublished_path)
        unlink(unpublished_path);
}

static void remove_and_die(int number)
{
    remove_unpublished();
    (void)raise(number);
}

static void remove_at_any_end(const char *path)
{
    static const int fatal_signals[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXFSZ};
    const struct sigaction action = {.sa_handler = remove_and_die, .sa_flags = (int)SA_RESETHAND};
    unpublished_path = path;
    (void)atexit(remove_unpublished);
    for (size_t i = 0; i < sizeof fatal_signals / sizeof *fatal_signals; i++) {
        struct sigaction current;
        if (sigaction(fatal_signals[i], NULL, &current) == 0 && current.sa_handler != SIG_IGN)
            sigaction(fatal_signals[i], &action, NULL);
    }
}

void draft_begin(struct draft *draft, const char *final_path)
{
    char *resolved = realpath(final_path, NULL);
    draft->final_path = resolved ? resolved : must_have(strdup(final_path));
    /* A long name is cut, so that there is room for the suffix. */
    const char *slash = strrchr(draft->final_path, '/'), *name = slash ? slash + 1 : draft->final_path;
    const size_t length = (size_t)(name - draft->final_path) + strnlen(name, NAME_MAX - SUFFIX_MAX);
    draft->path = string_format("%.*s.part%d", (int)length, draft->final_path, (int)getpid());
    remove_at_any_end(draft->path);
}

static int refuse(const struct draft *draft)
{
    int code = errno;
    complain("%s: %s", draft->final_path, strerror(code));
    return -code;
}

int draft_create(const struct draft *draft)
{
    int file = open(draft->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
    return file < 0 ? refuse(draft) : file;
}

int draft_publish(const struct draft *draft)
{
    int file = open(draft->path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return refuse(draft);
    struct stat old;
    if (stat(draft->final_path, &old) == 0)
        (void)fchmod(file, old.st_mode & ACCESSPERMS);
    int result = fsync(file) < 0 || rename(draft->path, draft->final_path) < 0 ? refuse(draft) : 0;
    close(file);
    return result;
}

void draft_end(struct draft *draft)
{
    if (draft->path)
        unlink(draft->path);
    unpublished_path = NULL;
    free(draft->path);
    free(draft->final_path);
    *draft = (struct draft){0};
}
