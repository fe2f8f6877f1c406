/* A large file through the file system, a driver and its model, erases included. Modelled time is exact, so
 * these do not depend on the host. */
#include "fs/tephra.h"
#include "hal/device.h"
#include "hal/size.h"
#include "tests/support/test_host.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { REQUEST = 128 << 10 };

/* In MB/s. */
struct speeds {
    double written, read;
};

static struct test_host host;

static struct tephra *mount(struct tephra_flash *flash)
{
    struct tephra *fs = NULL;
    cr_assert_eq(tephra_mount(flash, &host.calls, NULL, &fs, NULL), 0);
    cr_assert_eq(tephra_use_queue(fs, tephra_device_queue(flash), 0), 0);
    return fs;
}

static double speed_since(const struct chip *chip, uint64_t started, uint64_t bytes)
{
    return 1000.0 * (double)bytes / (double)(chip_now(chip) - started);
}

static struct speeds measure(const char *preset, const char *how, uint64_t size)
{
    struct chip *chip;
    struct tephra_flash *flash;
    struct tephra_stat file;
    struct speeds speeds;
    uint8_t *data = texture_make(TEXTURE_NOISE, 1, REQUEST), *found = texture_make(TEXTURE_ZEROS, 0, REQUEST);
    test_host_init(&host, 1);
    cr_assert_eq(chip_new(preset, NULL, &chip, NULL), 0);
    cr_assert_eq(device_attach(chip, how, false, &flash, NULL), 0);
    cr_assert_eq(tephra_format(flash, &host.calls, NULL, NULL), 0);

    struct tephra *fs = mount(flash);
    cr_assert_eq(tephra_create(fs, TEPHRA_ROOT, "file", &(struct tephra_new_file){.mode = S_IFREG}, &file),
                 0);
    cr_assert_eq(tephra_sync(fs), 0);
    uint64_t started = chip_now(chip);
    for (uint64_t offset = 0; offset < size; offset += REQUEST)
        cr_assert_eq(tephra_write(fs, file.ino, offset, data, REQUEST), REQUEST);
    cr_assert_eq(tephra_sync(fs), 0);
    speeds.written = speed_since(chip, started, size);
    cr_assert_eq(tephra_unmount(fs), 0);

    fs = mount(flash);
    started = chip_now(chip);
    for (uint64_t offset = 0; offset < size; offset += REQUEST) {
        cr_assert_eq(tephra_read(fs, file.ino, offset, found, REQUEST), REQUEST);
        cr_assert_eq(memcmp(found, data, REQUEST), 0);
    }
    speeds.read = speed_since(chip, started, size);
    cr_assert_eq(tephra_unmount(fs), 0);

    cr_assert_eq(chip_violations(chip), 0, "%s", chip_last_violation(chip));
    tephra_device_close(flash);
    chip_close(chip);
    free(data);
    free(found);
    return speeds;
}

/* The first erases take over three seconds, so a smaller file falls short. */
Test(sim_speed, the_pci_flash2_keeps_its_banks_busy)
{
    const struct speeds speeds = measure("nor-64m", "sim:", 40 * MIB);
    cr_expect_geq(speeds.written, 0.8, "%.3f", speeds.written);
}

Test(sim_speed, the_wishbone_core_gets_whole_pages_from_a_bursting_bridge)
{
    const struct speeds speeds = measure("nor-4m", "sim:,burst", 2 * MIB);
    cr_expect_geq(speeds.written, 0.065, "%.4f", speeds.written);
}

Test(sim_speed, eight_fmcs_keep_their_engines_busy)
{
    const struct speeds speeds = measure("fmc-128g", "sim:,ignore-marks", 32 * MIB);
    cr_expect(speeds.written >= 35 && speeds.read >= 35, "%.1f and %.1f", speeds.written, speeds.read);
}
