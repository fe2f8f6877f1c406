/* What fsck does with files that have flags, and with the feature bit that keeps earlier releases off them.
 */
#include "tests/check/damage.h"
#include "tests/support/mirror.h"

#include <criterion/criterion.h>
#include <sys/stat.h>

static const char *const chips[] = {TINY_NOR, TINY_NAND, TINY_MLC};

static void set_flags(struct mirror *mirror, tephra_ino ino, unsigned flags)
{
    cr_assert_eq(mirror_call(mirror, &(struct operation){.kind = DO_SETFLAGS, .ino = ino, .flags = flags}),
                 0);
}

/* Leaves it unmounted. The ring's older block has anchors from before the first flag. */
static void make_volume(struct mirror *mirror, const char *chip)
{
    mirror_start(mirror, &(struct trial){.chip = chip, .mix = MIX_FLAGS});
    const tephra_ino file = mirror_create(mirror, "file", S_IFREG);
    mirror_write(mirror, file, 0, 5000, TEXTURE_NOISE);
    mirror_remount(mirror);
    set_flags(mirror, file, TEPHRA_FLAG_IMMUTABLE);
    set_flags(mirror, mirror_create(mirror, "log", S_IFREG), TEPHRA_FLAG_APPEND);
    set_flags(mirror, TEPHRA_ROOT, TEPHRA_FLAG_IMMUTABLE);
    fixture_unmount(&mirror->fixture);
}

/* The comparison also looks for the feature bit. */
static void repair_and_finish(struct mirror *mirror, bool rebuild)
{
    must_repair(&mirror->fixture, TEPHRA_REPAIR_ALL, rebuild);
    fixture_mount(&mirror->fixture);
    mirror_compare(mirror);
    mirror_finish(mirror);
}

Test(flags, survive_a_rebuild_with_or_without_anchors_and_summaries)
{
    for (unsigned i = 0; i < 4 * COUNT_OF(chips); i++) {
        struct mirror mirror;
        make_volume(&mirror, chips[i / 4]);
        if (i & 1)
            wipe_summaries(&mirror.fixture);
        if (i & 2)
            wipe_anchors(&mirror.fixture);
        repair_and_finish(&mirror, true);
    }
}

Test(flags, keep_their_feature_when_only_anchors_from_before_it_are_left)
{
    for (unsigned i = 0; i < COUNT_OF(chips); i++) {
        struct mirror mirror;
        make_volume(&mirror, chips[i]);
        const struct landmarks landmarks = find_landmarks(&mirror.fixture);
        fill_bytes(&mirror.fixture, landmarks.anchors, landmarks.block_size, 0xFF);
        repair_and_finish(&mirror, false);
    }
}

Test(flags, do_not_keep_a_damaged_file_out_of_lost_and_found)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    make_volume(&mirror, TINY_NOR);
    fill_bytes(fixture, find_data(fixture), 16, 0);
    must_repair(fixture, TEPHRA_REPAIR_ALL, false);
    fixture_mount(fixture);
    struct tephra_stat moved;
    cr_assert_eq(tephra_resolve(fixture->fs, "lost+found/2-file", &moved), 0);
    cr_assert_eq(tephra_getflags(fixture->fs, moved.ino), TEPHRA_FLAG_IMMUTABLE);
    cr_assert_eq(tephra_getflags(fixture->fs, TEPHRA_ROOT), TEPHRA_FLAG_IMMUTABLE);
    mirror_finish(&mirror);
}
