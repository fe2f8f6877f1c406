#include "tests/fs/trees.h"

void snap(const char *name)
{
    expect(tephra_snapshot_create(subject.fs, name), 0);
}

struct model tree_of(struct tephra *fs)
{
    struct model model = {0};
    test_host_tick(&subject.host);
    expect(model_load(&model, fs, NULL), 0);
    return model;
}

void expect_tree(struct tephra *fs, const struct model *tree)
{
    struct tephra_error difference;
    struct model found = tree_of(fs);
    cr_assert(model_matches(tree, &found, &difference), "%s", difference.text);
    model_free(&found);
}

void expect_snapshot(const char *name, const struct model *tree)
{
    struct tephra *snapshot;
    expect(tephra_snapshot_open(subject.fs, name, &snapshot), 0);
    expect_tree(snapshot, tree);
    expect(tephra_unmount(snapshot), 0);
}

void cut_and_mount(void)
{
    mount_as(TEPHRA_MOUNT_USUAL, false);
}

void mount_as(enum tephra_mount_role role, bool read_only)
{
    fixture_cut_power(&subject);
    fixture_check(&subject);
    const struct tephra_mount_request request = {sizeof request, {.read_only = read_only}, .role = role};
    expect(tephra_mount_as(subject.flash, &subject.host.calls, &request, &subject.fs, NULL), 0);
}
