#include "tests/crash/release.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

struct release {
    int (*check)(struct tephra_flash *, const struct tephra_host *, const struct tephra_check_options *,
                 struct tephra_check_totals *, struct tephra_error *);
    int (*mount)(struct tephra_flash *, const struct tephra_host *, const struct tephra_mount_options *,
                 struct tephra **, struct tephra_error *);
    int (*unmount)(struct tephra *);
};

/* C has no cast from dlsym's result to a function. */
static void find(const struct fixture *fixture, void *library, const char *name, void *function)
{
    void *symbol = dlsym(library, name);
    require(fixture, symbol, "%s", dlerror());
    memcpy(function, &symbol, sizeof symbol);
}

static void check(const struct release *release, struct fixture *fixture, bool rebuilds)
{
    const struct tephra_check_options options = {.repair = rebuilds ? TEPHRA_REPAIR_ALL : TEPHRA_REPAIR_NONE,
                                                 .rebuild = rebuilds};
    struct tephra_check_totals totals;
    struct tephra_error error = {""};
    require(fixture, release->check(fixture->flash, &fixture->host.calls, &options, &totals, &error) == 0,
            "its check failed: %s", error.text);
    require(fixture, totals.repaired == totals.problems, "its check left problems");
}

static void mount(const struct release *release, struct fixture *fixture)
{
    struct tephra *fs;
    struct tephra_error error = {""};
    require(fixture, release->mount(fixture->flash, &fixture->host.calls, NULL, &fs, &error) == 0,
            "its mount failed: %s", error.text);
    require(fixture, release->unmount(fs) == 0, "its unmount failed");
}

static void hand_over(const struct release *release, const struct fixture *torn,
                      const struct history *allowed, bool rebuilds)
{
    struct mirror copy;
    struct fixture *fixture = &copy.fixture;
    mirror_branch(&copy, torn, torn->chip);
    fixture_note(fixture, "after a %s by the earlier release", rebuilds ? "rebuild" : "check and a mount");
    check(release, fixture, rebuilds);
    if (!rebuilds)
        mount(release, fixture);
    fixture->options.read_only = true;
    mirror_recover(&copy, allowed);
    mirror_finish(&copy);
}

void demand_release_agrees(const struct fixture *torn, const struct history *allowed, bool rebuilds)
{
    const char *path = getenv("TEPHRA_RELEASE_LIBRARY");
    /* It may not know of flags, snapshots or encryption. */
    if (!path || torn->trial.mix >= MIX_FLAGS || torn->trial.encrypted)
        return;
    void *library = dlopen(path, RTLD_NOW | RTLD_NODELETE);
    require(torn, library, "%s", dlerror());
    struct release release;
    find(torn, library, "tephra_check", &release.check);
    find(torn, library, "tephra_mount", &release.mount);
    find(torn, library, "tephra_unmount", &release.unmount);
    hand_over(&release, torn, allowed, false);
    if (rebuilds)
        hand_over(&release, torn, allowed, true);
    dlclose(library);
}
