/* The checker's own judgement: which states it allows after a cut. */
#include "tests/support/history.h"

#include <criterion/criterion.h>
#include <sys/stat.h>

enum { FILE_INO = 2, LENGTH = 1000 };

static const struct operation create = {DO_CREATE, .ino = FILE_INO, .place = {TEPHRA_ROOT, "file"},
                                        .values.mode = S_IFREG, .time = {1, 0}};
static const struct operation append = {DO_WRITE, .ino = FILE_INO, .length = LENGTH, .time = {2, 0},
                                        .result = LENGTH};
static const struct operation give_away = {DO_SETATTR, TEPHRA_SET_UID, FILE_INO, .values.uid = 7,
                                           .time = {3, 0}};

static struct model state_after(const struct operation *operations, size_t count)
{
    struct model model = {0};
    struct model_file *root = model_edit(&model, TEPHRA_ROOT);
    root->stat.mode = S_IFDIR;
    for (size_t i = 0; i < count; i++)
        model_apply(&model, &operations[i]);
    return model;
}

/* After create, sync, append and chown. */
static bool allows(const struct operation *operations, size_t count)
{
    const struct operation calls[] = {create, append, give_away};
    struct history history = {0};
    for (size_t done = 1; done <= 3; done++) {
        struct model model = state_after(calls, done);
        history_add(&history, &calls[done - 1], &model);
        model_free(&model);
    }
    struct model found = state_after(operations, count);
    bool allowed = history_allows(&history, &found);
    model_free(&found);
    history_free(&history);
    return allowed;
}

Test(history, allows_each_prefix_since_the_sync_and_no_other_subset)
{
    cr_assert(allows(&create, 1));
    cr_assert(allows((struct operation[]){create, append}, 2));
    cr_assert(allows((struct operation[]){create, append, give_away}, 3));
    cr_assert_not(allows(NULL, 0));
    cr_assert_not(allows((struct operation[]){create, give_away}, 2));
}

Test(history, allows_only_a_leading_part_of_the_last_write)
{
    struct operation part = append;
    part.result = LENGTH / 2;
    cr_assert(allows((struct operation[]){create, part}, 2));
    cr_assert_not(allows((struct operation[]){create, part, give_away}, 3));

    struct operation at_another_time = part, with_other_bytes = part, trailing = part;
    at_another_time.time.nanoseconds++;
    with_other_bytes.seed++;
    trailing.offset = LENGTH / 2;
    const struct operation grow = {DO_SETATTR, TEPHRA_SET_SIZE, FILE_INO, .values.size = LENGTH,
                                   .time = part.time};
    cr_assert_not(allows((struct operation[]){create, at_another_time}, 2));
    cr_assert_not(allows((struct operation[]){create, with_other_bytes}, 2));
    cr_assert_not(allows((struct operation[]){create, trailing}, 2));
    cr_assert_not(allows((struct operation[]){create, part, grow}, 3));
}

Test(history, steps_that_are_added_again_are_dropped_and_a_part_of_a_write_stays_allowed)
{
    const struct operation calls[] = {create, append, give_away};
    struct history history = {0};
    for (size_t done = 1; done <= 3; done++) {
        struct model model = state_after(calls, done);
        history_add(&history, &calls[done - 1], &model);
        model_free(&model);
    }
    history_add_all(&history, &history);
    history_drop_repeats(&history);
    cr_assert_eq(history.count, 3);

    struct operation part = append;
    part.result = part.length = LENGTH / 2;
    struct model found = state_after((struct operation[]){create, part}, 2);
    cr_assert(history_allows(&history, &found));
    model_free(&found);
    history_free(&history);
}
