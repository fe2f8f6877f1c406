/* A guest that formats a chip, changes files at random, and cuts the power again and again.
 *
 *   writer CHIP SEED CUTS
 *
 * After each cut the volume must be as some prefix of the changes left it, and that prefix must hold all that
 * was synced. Some of the cuts, and the volume at the end, are saved on the host as N.dump, each with the
 * bytes of its /boot/kernel in N.kernel. */
#include "tests/freestanding/model.h"
#include "tests/freestanding/ram_flash.h"

#include <stdio.h>
#include <stdlib.h>

enum { UNSYNCED_MAX = 16, CUTS_PER_DUMP = 25, CACHE_SIZE = 32 * 1024 };

static struct ram_flash *chip;
static struct model synced, current;
static struct change unsynced[UNSYNCED_MAX];
static size_t unsynced_count;
static unsigned long syncs, cuts_that_lost_changes, cuts_in_recovery;

static void arm_cut(uint32_t within)
{
    chip->cut_at = chip->operations + 1 + random_below(within);
}

/* Turns the power on and mounts. A recovery is often cut in its turn, and then this starts again. */
static struct tephra *recover(void)
{
    for (;; cuts_in_recovery++) {
        chip->is_off = false;
        if (random_below(4) == 0)
            arm_cut(16);
        struct tephra *fs = NULL;
        const int status = tephra_mount(&chip->flash, &board_host,
                                        &(struct tephra_mount_options){.cache_size = CACHE_SIZE}, &fs, NULL);
        chip->cut_at = 0;
        require(status == 0 || chip->is_off, "a mount gave %d", status);
        if (!chip->is_off)
            return fs;
        tephra_abandon(fs);
    }
}

static void work_until_cut(struct tephra *fs)
{
    /* Most cuts come soon, and some only after the cleaner has been round the chip. */
    const uint32_t operations_in_4k = chip->flash.geometry.type == TEPHRA_NOR ? 16 : 2;
    arm_cut(operations_in_4k * (random_below(8) == 0 ? 200 : 20));
    while (!chip->is_off) {
        struct change *change = &unsynced[unsynced_count++];
        change_choose(change, &current);
        change_model(change, &current);
        require(change_volume(change, fs) || chip->is_off, "a change of kind %d failed", change->kind);
        if (!chip->is_off && random_below(8) == 0)
            require(tephra_step(fs) >= 0 || chip->is_off, "a step of background work failed");
        if (chip->is_off || (unsynced_count < UNSYNCED_MAX && random_below(5) > 0))
            continue;
        const int status = tephra_sync(fs);
        require(status == 0 || chip->is_off, "a sync gave %d", status);
        if (status == 0) {
            for (size_t i = 0; i < unsynced_count; i++)
                change_model(&unsynced[i], &synced);
            unsynced_count = 0;
            syncs++;
        }
    }
    tephra_abandon(fs);
    require(board_heap.in_use == 0, "the library has leaked memory");
}

/* What a mount shows, later mounts must show too, so from here on it all counts as synced. */
static void check_prefix(struct tephra *fs, unsigned long cut)
{
    static struct model found;
    model_read(&found, fs);
    require(model_reaches(&synced, unsynced, unsynced_count, &found),
            "after cut %lu the volume is no prefix of the changes that holds all that was synced", cut);
    cuts_that_lost_changes += !model_reaches(&current, unsynced, 0, &found);
    synced = current = found;
    unsynced_count = 0;
}

static const char *path_for(unsigned long cut, const char *suffix)
{
    static char path[32];
    (void)snprintf(path, sizeof path, "%lu.%s", cut, suffix);
    return path;
}

static void save_kernel(const char *path)
{
    const struct model_file *kernel = &synced.files[0];
    FILE *file = fopen(path, "wb");
    require(file && fwrite(kernel->bytes, 1, kernel->size, file) == kernel->size && fclose(file) == 0,
            "cannot write %s", path);
}

int main(int argc, char **argv)
{
    require(argc == 4, "Usage: writer CHIP SEED CUTS");
    chip = ram_flash_create(argv[1]);
    random_seed((uint32_t)strtoul(argv[2], NULL, 10));
    const unsigned long cuts = strtoul(argv[3], NULL, 10);

    stack_paint();
    const int status = tephra_format(&chip->flash, &board_host, NULL, NULL);
    require(status == 0, "the format gave %d", status);
    struct tephra *fs = recover();
    model_furnish(fs);
    require(tephra_sync(fs) == 0, "the first sync failed");
    model_read(&synced, fs);
    current = synced;

    for (unsigned long cut = 1; cut <= cuts; cut++) {
        work_until_cut(fs);
        if (cut % CUTS_PER_DUMP == 0)
            ram_flash_save(chip, path_for(cut, "dump"));
        fs = recover();
        check_prefix(fs, cut);
        if (cut % CUTS_PER_DUMP == 0)
            save_kernel(path_for(cut, "kernel"));
    }
    require(tephra_unmount(fs) == 0 && board_heap.in_use == 0, "the unmount failed, or leaked memory");
    ram_flash_save(chip, path_for(cuts + 1, "dump"));
    save_kernel(path_for(cuts + 1, "kernel"));

    const size_t stack = stack_peak();
    printf(
        "%s: %lu syncs; %lu programs and %lu erases torn, %lu of them in a recovery; %lu cuts lost changes\n",
        argv[1], syncs, (unsigned long)chip->torn_programs, (unsigned long)chip->torn_erases,
        cuts_in_recovery, cuts_that_lost_changes);
    printf("%s: writing took %lu bytes of heap and %lu of stack\n", argv[1], (unsigned long)board_heap.peak,
           (unsigned long)stack);
    require(syncs > 0 && chip->torn_programs > 0 && chip->torn_erases > 0 && cuts_in_recovery > 0 &&
                cuts_that_lost_changes > 0,
            "the run was too short to try every kind of cut");
    return EXIT_SUCCESS;
}
