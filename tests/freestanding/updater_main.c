/* A guest that takes /boot/kernel through updates and a rollback.
 *
 *   updater CHIP
 *
 * It saves the two kernels on the host as old.kernel and new.kernel, and each state that a boot loader may
 * meet as STATE.dump. Then it cuts an update at each program and erase in turn. */
#include "tests/freestanding/ram_flash.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum version { OLD, NEW, VERSIONS };
enum { KERNEL_SIZE = 20000, LINE_SIZE = 10, CACHE_SIZE = 32 * 1024 };

static struct ram_flash *chip;
static struct tephra *fs;
static char kernels[VERSIONS][KERNEL_SIZE + 1];

#define must(call) require((call) == 0, "line %d: %s failed", __LINE__, #call)

static void make_kernel(enum version version, const char *name, const char *path)
{
    for (int at = 0; at < KERNEL_SIZE; at += LINE_SIZE)
        (void)snprintf(&kernels[version][at], LINE_SIZE + 1, "%s %5d\n", name, at);
    FILE *file = fopen(path, "wb");
    require(file && fputs(kernels[version], file) >= 0 && fclose(file) == 0, "cannot write %s", path);
}

/* In place, so that only an update can make it whole. */
static bool write_kernel(enum version version)
{
    struct tephra_stat file;
    return tephra_resolve(fs, "/boot/kernel", &file) == 0 &&
           tephra_write(fs, file.ino, 0, kernels[version], KERNEL_SIZE) == KERNEL_SIZE &&
           tephra_sync(fs) == 0;
}

/* Cuts the power, mounts to write, and tells which kernel is there. */
static enum version reboot(void)
{
    static char found[KERNEL_SIZE + 1];
    tephra_abandon(fs);
    require(board_heap.in_use == 0, "the library has leaked memory");
    chip->is_off = false;
    chip->cut_at = 0;
    must(tephra_mount(&chip->flash, &board_host, &(struct tephra_mount_options){.cache_size = CACHE_SIZE},
                      &fs, NULL));
    struct tephra_stat file;
    must(tephra_resolve(fs, "/boot/kernel", &file));
    require(tephra_read(fs, file.ino, 0, found, sizeof found) == KERNEL_SIZE,
            "the kernel has the wrong size");
    const enum version version = memcmp(found, kernels[OLD], KERNEL_SIZE) == 0 ? OLD : NEW;
    require(memcmp(found, kernels[version], KERNEL_SIZE) == 0, "the kernel is neither the old nor the new");
    return version;
}

static void save_and_reboot(const char *dump, enum version next)
{
    ram_flash_save(chip, dump);
    require(reboot() == next, "the mount after %s has the other kernel", dump);
}

static void manufacture(void)
{
    struct tephra_stat boot;
    must(tephra_build(&chip->flash, &board_host, &(struct tephra_format_options){0}, &fs, NULL));
    must(tephra_create(fs, TEPHRA_ROOT, "boot", &(struct tephra_new_file){.mode = S_IFDIR | 0755}, &boot));
    must(tephra_create(fs, boot.ino, "kernel", &(struct tephra_new_file){.mode = S_IFREG | 0644}, NULL));
    require(write_kernel(OLD), "cannot write the first kernel");
    must(tephra_snapshot_create(fs, "factory"));
    must(tephra_unmount(fs));
    fs = NULL;
    require(reboot() == OLD, "the first kernel is lost");
}

static void install_new_kernel(void)
{
    must(tephra_update_begin(fs));
    require(write_kernel(NEW), "cannot write the new kernel");
}

static void save_each_state(void)
{
    install_new_kernel();
    save_and_reboot("cut.dump", OLD);

    install_new_kernel();
    must(tephra_update_abort(fs));
    save_and_reboot("aborted.dump", OLD);

    install_new_kernel();
    must(tephra_update_commit(fs, 2));
    save_and_reboot("tries-left.dump", NEW);
    save_and_reboot("last-try.dump", NEW);
    save_and_reboot("no-tries-left.dump", OLD);

    install_new_kernel();
    must(tephra_update_commit(fs, 1));
    require(reboot() == NEW, "an update did not get its one try");
    must(tephra_update_confirm(fs));
    save_and_reboot("confirmed.dump", NEW);

    must(tephra_snapshot_rollback(fs, "factory", 0));
    save_and_reboot("planned-rollback.dump", OLD);
}

/* Returns the number of cuts. */
static unsigned long cut_each_step(void)
{
    enum version version = OLD;
    for (uint32_t step = 1;; step++) {
        const enum version other = version == OLD ? NEW : OLD;
        chip->cut_at = chip->operations + step;
        const bool is_written = tephra_update_begin(fs) == 0 && write_kernel(other);
        const bool is_committed = is_written && tephra_update_commit(fs, 0) == 0, is_cut = chip->is_off;
        require(is_committed || is_cut, "an update failed with the power on");
        version = reboot();
        require(is_written || version != other, "cut %lu kept an update that was open", (unsigned long)step);
        require(!is_committed || version == other, "cut %lu lost a committed update", (unsigned long)step);
        if (!is_cut)
            return step - 1;
    }
}

int main(int argc, char **argv)
{
    require(argc == 2, "Usage: updater CHIP");
    chip = ram_flash_create(argv[1]);
    random_seed(1);
    make_kernel(OLD, "old", "old.kernel");
    make_kernel(NEW, "new", "new.kernel");
    manufacture();
    save_each_state();
    const unsigned long cuts = cut_each_step();
    require(cuts > 0, "no update was cut");
    printf("%s: an update was whole or undone after each of %lu cuts\n", argv[1], cuts);
    return EXIT_SUCCESS;
}
