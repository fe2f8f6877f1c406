/* When a barrier reaches the host's disk. */
#include "tests/hal/sim/emulator/bench.h"
#include "tests/support/run.h"

#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Each test has a process of its own. */
static struct {
    unsigned count;
    ino_t file; /* Of the last. */
    bool fail;
} syncs;

/* Stands in for the C library's throughout this program. */
int fdatasync(int fildes)
{
    struct stat status;
    syncs.count++;
    syncs.file = fstat(fildes, &status) == 0 ? status.st_ino : 0;
    return (int)syscall(SYS_fdatasync, syncs.fail ? -1 : fildes);
}

TestSuite(sync, .init = scratch_enter, .fini = scratch_leave);

/* Makes a chip in "file", or with NULL an image, and writes a page of it through `name`. */
static struct chip_bench write_page(const char *chip, const char *name)
{
    static const struct tephra_geometry geometry = {TEPHRA_NAND, 512, 4096, 8, 0};
    struct chip_spec spec;
    struct chip_bench bench = {0};

    must_run(chip ? "rm -f file" : "rm -f file; : >file");
    cr_assert(!chip ||
              (chip_spec_parse(chip, &spec, NULL) == 0 && chip_create("file", &spec, NULL, NULL) == 0));
    cr_assert_eq(tephra_device_open(name, &(struct tephra_device_options){.image_geometry = &geometry},
                                    &bench.flash, NULL),
                 0, "%s", name);
    bench.page = bench.flash->geometry.page_size;
    cr_assert(erase_block(&bench, 0) == 0 && program_pages(&bench, 0, 0, 1) == 0);
    return bench;
}

static const struct {
    const char *chip, *name, *name_with_nosync;
} devices[] = {
    {NULL, "file", "file,nosync"},
    {BENCH_NAND, "file", "file,nosync"},
    {"fmc-4g:blocks=64", "file", "file,nosync"},
    {"nor-4m", "sim:file", "sim:file,nosync"},
    {"nand-128m", "sim:file", "sim:file,nosync"},
    {"vvdn-512g:blocks=64", "sim:file", "sim:file,nosync"},
};

Test(sync, a_barrier_syncs_the_file_once_and_reports_a_failure)
{
    for (size_t i = 0; i < sizeof devices / sizeof *devices; i++) {
        struct tephra_flash *flash = write_page(devices[i].chip, devices[i].name).flash;
        struct stat status;

        syncs.count = 0;
        cr_assert_eq(flash->ops->barrier(flash), 0);
        cr_assert(syncs.count == 1 && stat("file", &status) == 0 && syncs.file == status.st_ino, "device %zu",
                  i);
        syncs.fail = true;
        cr_assert_eq(flash->ops->barrier(flash), -ECOMM, "device %zu", i);
        syncs.fail = false;
        tephra_device_close(flash);
    }
}

Test(sync, nosync_never_syncs)
{
    for (size_t i = 0; i < sizeof devices / sizeof *devices; i++) {
        struct tephra_flash *flash = write_page(devices[i].chip, devices[i].name_with_nosync).flash;
        cr_assert_eq(flash->ops->barrier(flash), 0);
        tephra_device_close(flash);
        cr_assert_eq(syncs.count, 0, "device %zu", i);
    }
}
