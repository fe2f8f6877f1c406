/* The whole stack, on every preset: the file system on the real driver on the controller's model. */
#include "fs/tephra.h"
#include "hal/device.h"
#include "hal/sim/emulator/faults.h"
#include "tests/support/test_host.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <criterion/parameterized.h>
#include <stdio.h>
#include <sys/stat.h>

#define THROUGH_DRIVER "sim:"
#define DIRECTLY ""

enum { TREE_FILES = 20, DIRECTORIES = 3, CUTS = 8, MOST_PRESETS = 32 };

struct volume {
    const char *preset;
    struct chip *chip;
    struct test_host host;
    struct tephra_flash *flash;
    struct tephra *fs;
    struct tephra_error error;
};

#define assert_succeeds(volume, call)                                                                        \
    do {                                                                                                     \
        const int result_ = (call);                                                                          \
        cr_assert_eq(result_, 0, "%s: %s gave %d: %s\n%s%s", (volume)->preset, #call, result_,               \
                     (volume)->error.text, (volume)->host.log, chip_last_violation((volume)->chip));         \
    } while (0)

/* ---- Files, each made from its number ---- */

struct file {
    char directory[16], name[16];
    size_t size;
    uint8_t *contents; /* To be freed. */
};

static struct file file_of(unsigned number)
{
    static const size_t sizes[] = {5000, 0, 100, 70000, 1, 16384, 40001};
    struct file file = {.size = sizes[number % (sizeof sizes / sizeof *sizes)]};

    (void)snprintf(file.directory, sizeof file.directory, "d%u", number % DIRECTORIES);
    (void)snprintf(file.name, sizeof file.name, "f%u", number);
    file.contents = texture_make((enum texture)(number % TEXTURE_COUNT), number, file.size);
    return file;
}

/* Takes up whatever an earlier attempt left. */
static int find_or_create(struct tephra *fs, tephra_ino directory, const char *name, uint32_t mode,
                          struct tephra_stat *stat)
{
    if (tephra_lookup(fs, directory, name, stat) == 0)
        return 0;
    return tephra_create(fs, directory, name, &(struct tephra_new_file){.mode = mode}, stat);
}

static int write_file(struct tephra *fs, unsigned number)
{
    const struct file file = file_of(number);
    struct tephra_stat stat;

    int result = find_or_create(fs, TEPHRA_ROOT, file.directory, S_IFDIR | 0755, &stat);
    if (result == 0)
        result = find_or_create(fs, stat.ino, file.name, S_IFREG | 0644, &stat);
    if (result == 0 && tephra_write(fs, stat.ino, 0, file.contents, file.size) != (int64_t)file.size)
        result = -1;
    free(file.contents);
    return result;
}

static void check_file(struct volume *volume, unsigned number)
{
    const struct file file = file_of(number);
    uint8_t *found = texture_make(TEXTURE_ZEROS, 0, file.size + 1);
    struct tephra_stat stat;

    assert_succeeds(volume, tephra_lookup(volume->fs, TEPHRA_ROOT, file.directory, &stat));
    assert_succeeds(volume, tephra_lookup(volume->fs, stat.ino, file.name, &stat));
    cr_assert(tephra_read(volume->fs, stat.ino, 0, found, file.size + 1) == (int64_t)file.size &&
                  memcmp(found, file.contents, file.size) == 0,
              "%s: file %u differs", volume->preset, number);
    free(found);
    free(file.contents);
}

/* ---- The volume ---- */

static void attach(struct volume *volume, const char *how, bool read_only)
{
    assert_succeeds(volume, device_attach(volume->chip, how, read_only, &volume->flash, &volume->error));
}

static void mount_volume(struct volume *volume, const char *how, bool read_only)
{
    const struct tephra_mount_options options = {.read_only = read_only};

    attach(volume, how, read_only);
    assert_succeeds(volume,
                    tephra_mount(volume->flash, &volume->host.calls, &options, &volume->fs, &volume->error));
}

static void unmount_volume(struct volume *volume)
{
    assert_succeeds(volume, tephra_unmount(volume->fs));
    tephra_device_close(volume->flash);
}

/* NAND gets factory-bad blocks among its first. */
static void format_volume(struct volume *volume, size_t preset)
{
    struct chip_spec spec;

    *volume = (struct volume){.preset = chip_preset_name(preset)};
    cr_assert_eq(chip_spec_parse(volume->preset, &spec, NULL), 0);
    const struct chip_factory factory = {.seed = preset,
                                         .bad_count = spec.geometry.type == TEPHRA_NOR ? 0 : 2,
                                         .bad_blocks = (const uint32_t[]){0, 5}};
    cr_assert_eq(chip_new(volume->preset, &factory, &volume->chip, NULL), 0);
    test_host_init(&volume->host, preset);

    attach(volume, THROUGH_DRIVER, false);
    assert_succeeds(volume, tephra_format(volume->flash, &volume->host.calls,
                                          &(struct tephra_format_options){0}, &volume->error));
    tephra_device_close(volume->flash);
}

static void check_volume(struct volume *volume, const char *how, unsigned files)
{
    struct tephra_check_totals totals;

    mount_volume(volume, how, true);
    for (unsigned number = 0; number < files; number++)
        check_file(volume, number);
    assert_succeeds(volume, tephra_unmount(volume->fs));
    assert_succeeds(volume, tephra_check(volume->flash, &volume->host.calls,
                                         &(struct tephra_check_options){0}, &totals, &volume->error));
    cr_assert_eq(totals.problems, 0, "%s has problems when opened as \"%s\"", volume->preset, how);
    tephra_device_close(volume->flash);
}

static void finish(struct volume *volume, unsigned files)
{
    check_volume(volume, THROUGH_DRIVER, files);
    check_volume(volume, DIRECTLY, files);
    cr_assert_eq(chip_violations(volume->chip), 0, "%s: %s", volume->preset,
                 chip_last_violation(volume->chip));
    chip_close(volume->chip);
}

/* ---- The tests ---- */

static struct criterion_test_params every_preset(void)
{
    static size_t presets[MOST_PRESETS];
    size_t count = 0;

    for (; count < MOST_PRESETS && chip_preset_name(count); count++)
        presets[count] = count;
    return cr_make_param_array(size_t, presets, count);
}

ParameterizedTestParameters(sim_volume, a_tree_reads_back_through_the_driver_and_directly)
{
    return every_preset();
}

ParameterizedTest(const size_t *preset, sim_volume, a_tree_reads_back_through_the_driver_and_directly)
{
    struct volume volume;

    format_volume(&volume, *preset);
    mount_volume(&volume, THROUGH_DRIVER, false);
    for (unsigned number = 0; number < TREE_FILES; number++)
        assert_succeeds(&volume, write_file(volume.fs, number));
    unmount_volume(&volume);

    mount_volume(&volume, DIRECTLY, false);
    assert_succeeds(&volume, write_file(volume.fs, TREE_FILES));
    unmount_volume(&volume);
    finish(&volume, TREE_FILES + 1);
}

ParameterizedTestParameters(sim_volume, synced_files_survive_power_cuts_through_the_driver)
{
    return every_preset();
}

/* Each round syncs one file, then arms a cut and writes on until it comes. */
ParameterizedTest(const size_t *preset, sim_volume, synced_files_survive_power_cuts_through_the_driver)
{
    struct volume volume;
    unsigned synced = 0;

    format_volume(&volume, *preset);
    for (unsigned cut = 0; cut < CUTS; cut++) {
        mount_volume(&volume, THROUGH_DRIVER, false);
        for (unsigned number = 0; number < synced; number++)
            check_file(&volume, number);
        assert_succeeds(&volume, write_file(volume.fs, synced++));
        assert_succeeds(&volume, tephra_sync(volume.fs));

        chip_arm_cut(volume.chip, cut * cut, CHIP_TEAR_RANDOM);
        while (write_file(volume.fs, synced) == 0 && tephra_sync(volume.fs) == 0)
            synced++;
        cr_assert_not(chip_has_power(volume.chip), "%s failed with no cut:\n%s", volume.preset,
                      volume.host.log);
        tephra_abandon(volume.fs);
        tephra_device_close(volume.flash);
    }
    finish(&volume, synced);
}
