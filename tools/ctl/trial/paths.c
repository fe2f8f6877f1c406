#include "tools/ctl/trial/paths.h"

#include <string.h>

#include "tools/common/memory.h"
#include "tools/ctl/field/walk.h"

struct search {
    tephra_ino ino;
    char *path;
};

static bool visit(struct walk *walk, const char *path, const struct tephra_stat *stat)
{
    struct search *search = walk->context;
    if (!search->path && stat->ino == search->ino)
        search->path = must_have(strdup(path));
    return !search->path;
}

char *path_of(struct tephra *fs, tephra_ino ino)
{
    if (ino == TEPHRA_ROOT)
        return must_have(strdup("."));
    struct search search = {.ino = ino};
    walk_tree(&(struct walk){.fs = fs, .context = &search, .visit = visit}, TEPHRA_ROOT);
    return search.path;
}
