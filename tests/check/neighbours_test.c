/* A chip that has had other volumes, at other offsets and with blocks of other sizes. */
#include "hal/device.h"
#include "tests/check/aged.h"

#include <criterion/criterion.h>
#include <string.h>
#include <sys/stat.h>

static const uint8_t one_uuid[16] = "the same for all";

/* Formats a part of the chip, and gives it a file in each of some mounts. */
static void use_part(struct fixture *fixture, const char *part, const uint8_t *uuid, unsigned mounts)
{
    static const uint8_t data[20000];
    const struct tephra_format_options options = {
        .uuid = uuid, .compression = TEPHRA_COMPRESS_NONE, .force = true};
    struct tephra_flash *flash;
    cr_assert_eq(device_attach(fixture->chip, part, false, &flash, NULL), 0);
    cr_assert_eq(tephra_format(flash, &fixture->host.calls, &options, NULL), 0);
    for (char name[] = "a"; name[0] < 'a' + (int)mounts; name[0]++) {
        struct tephra *fs;
        struct tephra_stat stat;
        cr_assert_eq(tephra_mount(flash, &fixture->host.calls, NULL, &fs, NULL), 0);
        cr_assert_eq(tephra_create(fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat),
                     0);
        cr_assert_eq(tephra_write(fs, stat.ino, 0, data, sizeof data), sizeof data);
        cr_assert_eq(tephra_unmount(fs), 0);
    }
    tephra_device_close(flash);
}

/* Erases the anchors of a part, and demands that a repair finds just so many files there. */
static void expect_rebuilt(struct fixture *fixture, const char *part, uint64_t files)
{
    struct tephra_flash *flash;
    struct tephra *fs;
    cr_assert_eq(device_attach(fixture->chip, part, false, &flash, NULL), 0);
    cr_assert_eq(tephra_mount(flash, &fixture->host.calls, NULL, &fs, NULL), 0);
    struct tephra_info info;
    struct tephra_block_info block;
    tephra_info(fs, &info);
    const uint32_t group = info.block_size / flash->geometry.block_size;
    for (uint32_t unit = 0;
         tephra_block_info(fs, unit / group, &block) == 0 && block.use == TEPHRA_BLOCK_ANCHOR; unit++)
        cr_assert_eq(flash->ops->erase(flash, unit), 0);
    tephra_abandon(fs);

    struct tephra_check_totals totals;
    struct tephra_error error = {""};
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL, .rebuild = true};
    cr_assert_eq(tephra_check(flash, &fixture->host.calls, &options, &totals, &error), 0, "%s", error.text);
    cr_assert(totals.problems == 1 && totals.repaired == 1);
    cr_assert_eq(totals.files, files);
    tephra_device_close(flash);
}

Test(neighbours, a_rebuild_never_takes_up_a_volume_that_starts_elsewhere)
{
    static const char *const chips[] = {"nor:size=2M,block=64K", "nand:size=2M,block=16K,page=512"};
    for (size_t i = 0; i < 4 * COUNT_OF(chips); i++) {
        const uint8_t *uuid = i & 1 ? one_uuid : NULL;
        const char *part = i & 2 ? ",size=1M" : "";
        struct fixture fixture;
        fixture_init(&fixture, &(struct trial){.chip = chips[i / 4]}, NULL);
        use_part(&fixture, ",size=1M", uuid, 3);
        use_part(&fixture, ",offset=1M", uuid, 12);
        use_part(&fixture, part, uuid, 2);
        expect_rebuilt(&fixture, part, 2);
        expect_rebuilt(&fixture, "", 2);
        fixture_finish(&fixture);
    }
}

/* The two have one UUID and one birth, and the second has used blocks whose numbers the first has not. */
Test(neighbours, a_rebuild_never_takes_up_a_twin)
{
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = "nand:size=2M,block=16K,page=512"}, NULL);
    use_part(&fixture, ",size=1M", one_uuid, 2);
    use_part(&fixture, ",offset=1M", one_uuid, 12);
    expect_rebuilt(&fixture, "", 2);
    expect_rebuilt(&fixture, ",offset=1M", 12);
    fixture_finish(&fixture);
}

Test(neighbours, a_rebuild_never_takes_the_block_size_of_an_older_volume)
{
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = "nor:size=2M,block=4K"}, NULL);
    use_part(&fixture, "", NULL, 20);
    use_part(&fixture, ",size=1M", NULL, 2);
    expect_rebuilt(&fixture, ",size=1M", 2);
    fixture_finish(&fixture);
}
