#include "tests/crash/faults/verdict.h"

#include "tests/support/heap.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct listener {
    struct verdict *verdict;
    struct fixture *fixture;
};

static void note_problem(void *context, const struct tephra_problem *problem)
{
    const struct listener *listener = context;
    struct verdict *verdict = listener->verdict;
    const struct tephra_host *host = &listener->fixture->host.calls;
    char line[256];
    snprintf(line, sizeof line, "fsck: %.60s: %s%s", problem->path ? problem->path : "the volume",
             problem->text, problem->repaired ? " (repaired)" : "");
    host->log(host->context, TEPHRA_NOTICE, line);

    verdict->about_volume |= !problem->path;
    verdict->about_index |= strstr(problem->text, "index") != NULL;
    if (!problem->path)
        return;
    verdict->paths = heap_resize(verdict->paths, (verdict->path_count + 1) * sizeof *verdict->paths);
    verdict->paths[verdict->path_count++] = heap_copy(problem->path, strlen(problem->path) + 1);
}

struct verdict verdict_take(struct fixture *fixture, enum tephra_repair repair, bool rebuild)
{
    struct verdict verdict = {0};
    struct listener listener = {&verdict, fixture};
    const struct tephra_check_options options = {
        .repair = repair, .rebuild = rebuild, .context = &listener, .report = note_problem};
    uint64_t changes = tap_changes(&fixture->tap);
    if (fixture->trial.trace)
        fprintf(stderr, "fsck -%c%s\n", "npy"[repair], rebuild ? " --rebuild" : "");
    verdict.result = keyed_check(fixture, fixture->flash, &options, &verdict.totals, &verdict.error);
    verdict.wrote = tap_changes(&fixture->tap) != changes;
    require(fixture, verdict.result == 0 || verdict.error.text[0], "fsck failed and gave no reason");
    require(fixture, repair != TEPHRA_REPAIR_NONE || !verdict.wrote, "fsck -n wrote to the flash");
    return verdict;
}

void verdict_free(struct verdict *verdict)
{
    for (size_t i = 0; i < verdict->path_count; i++)
        free(verdict->paths[i]);
    free(verdict->paths);
    *verdict = (struct verdict){0};
}

bool verdict_is_good(const struct verdict *verdict)
{
    return verdict->result == 0 && verdict->totals.problems == verdict->totals.repaired;
}

/* A path starts at the root or at "<inode N>". Where fsck cannot read a name it gives "?", which is taken to
 * speak of the directory. Returns 0 if it leads nowhere. */
static tephra_ino follow(const struct model *model, const char *path)
{
    static const char by_number[] = "<inode ";
    struct place place = {.directory = TEPHRA_ROOT};
    if (strncmp(path, by_number, strlen(by_number)) == 0)
        place.directory = strtoull(path + strlen(by_number), NULL, 10);
    for (path += strcspn(path, "/"); place.directory && path[0] && path[1] && strcmp(path, "/?") != 0;) {
        size_t length = strcspn(++path, "/");
        snprintf(place.name, sizeof place.name, "%.*s", (int)length, path);
        place.directory = model_lookup(model, &place);
        path += length;
    }
    return place.directory;
}

bool verdict_names(const struct verdict *verdict, const struct history *life, tephra_ino ino)
{
    for (size_t step = life->count; step-- > 0;)
        for (size_t i = 0; i < verdict->path_count; i++)
            if (follow(&life->steps[step].after, verdict->paths[i]) == ino)
                return true;
    return false;
}

static struct model mount_and_load(struct fixture *fixture)
{
    struct model found = {0};
    struct tephra_error error = {""};
    int result = keyed_mount(fixture, fixture->flash, &fixture->options, &fixture->fs, &error);
    require(fixture, result == 0, "a mount after fsck failed: %s", error.text);
    require(fixture, model_load(&found, fixture->fs, &error) == 0, "after fsck, %s", error.text);
    struct tephra_info info = fixture_info(fixture);
    require(fixture, !info.read_only && !info.damaged, "a mount after fsck is read-only or meets damage");
    return found;
}

struct model verdict_confirm(const struct verdict *verdict, struct fixture *fixture)
{
    struct model found = mount_and_load(fixture);
    uint64_t bytes = 0;
    for (size_t i = 0; i < found.count; i++)
        bytes += S_ISREG(found.files[i]->stat.mode) ? found.files[i]->stat.allocated : 0;
    const struct tephra_check_totals *totals = &verdict->totals;
    require(fixture, found.count == totals->files + totals->directories && bytes == totals->data_bytes,
            "fsck saw %" PRIu64 " inodes with %" PRIu64 " bytes, and a mount shows %zu with %" PRIu64,
            totals->files + totals->directories, totals->data_bytes, found.count, bytes);
    return found;
}

void demand_working_volume(struct fixture *fixture, const struct model *found)
{
    /* A change of mode needs no room, so it works on a full volume too. */
    struct model expected = model_copy(found);
    struct tephra_stat *root = &model_edit(&expected, TEPHRA_ROOT)->stat, changed = *root;
    changed.mode ^= S_IXOTH;
    int result = tephra_setattr(fixture->fs, TEPHRA_ROOT, TEPHRA_SET_MODE | TEPHRA_SET_CTIME, &changed, NULL);
    require(fixture, result == 0, "a change after fsck gave: %s", strerror(-result));
    *root = changed;
    fixture_sync(fixture);
    fixture_cut_power(fixture);

    struct model later = mount_and_load(fixture);
    struct tephra_error difference;
    require(fixture, model_matches(&expected, &later, &difference), "in a later mount, %s", difference.text);
    fixture_unmount(fixture);
    fixture_check(fixture);
    model_free(&later);
    model_free(&expected);
}
