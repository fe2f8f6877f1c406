/* The target that takes a damaged emulated chip: its header, and the state and block records that follow. */
#include "hal/device.h"
#include "hal/sim/emulator/faults.h"
#include "tests/fuzz/patches.h"
#include "tests/fuzz/targets.h"
#include "tests/support/dice.h"
#include "tests/support/heap.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CUT_OFF = 0x80, READ_ONLY = 1, MOST_BLOCKS = 4 };

static const char *const kinds[] = {"nor:size=32K,block=4K", "nand:size=64K,block=8K,page=512",
                                    "mlc:size=128K,block=16K,page=2K,pair-distance=2"};

struct state {
    struct original originals[COUNT_OF(kinds)];
    int file; /* In memory. */
    char path[40];
};

static void must(bool condition, const char *step)
{
    if (!condition) {
        fprintf(stderr, "the chip target failed to %s\n", step);
        abort();
    }
}

static void note_cut(void *context, const char *fault)
{
    *(bool *)context |= strncmp(fault, "cut-after", strlen("cut-after")) == 0;
}

/* Programs one value, which the patches then leave alone. */
static void use_block(struct tephra_flash *flash, uint32_t block)
{
    uint32_t page_size = flash->geometry.page_size;
    uint8_t *page = heap_zeroed(page_size);
    flash->ops->read(flash, block, 0, page, page_size);
    memset(page, 0, page_size);
    flash->ops->program(flash, block, page_size, page, page_size);
    if (flash->ops->is_bad(flash, block) == 0 && flash->ops->erase(flash, block) == 0)
        flash->ops->program(flash, block, 0, page, page_size);
    free(page);
}

/* Reads the counters and faults, and disarms any cut, which would end the process as it is meant to. */
static void inspect(const char *path)
{
    struct chip *chip;
    bool armed = false;
    if (chip_open(path, false, &chip, NULL) < 0)
        return;
    chip_stats(chip, &(struct chip_stats){0});
    chip_list_faults(chip, note_cut, &armed);
    if (armed)
        chip_inject(chip, "none", NULL);
    chip_close(chip);
}

static bool open_and_use(const char *path, bool read_only)
{
    struct tephra_flash *flash;
    char name[200];
    inspect(path);
    snprintf(name, sizeof name, "%s,nosync", path);
    if (tephra_device_open(name, &(struct tephra_device_options){.read_only = read_only}, &flash, NULL) < 0)
        return false;
    for (uint32_t block = 0; block < flash->geometry.block_count && block < MOST_BLOCKS; block++)
        use_block(flash, block);
    flash->ops->mark_bad(flash, flash->geometry.block_count - 1);
    flash->ops->barrier(flash);
    tephra_device_close(flash);
    return true;
}

static struct original make_chip(const char *kind)
{
    char folder[] = "/tmp/tephra-fuzz-XXXXXX", path[sizeof folder + sizeof "/chip"];
    struct chip_spec spec;
    must(mkdtemp(folder), "make a folder");
    snprintf(path, sizeof path, "%s/chip", folder);
    must(chip_spec_parse(kind, &spec, NULL) == 0 && chip_create(path, &spec, NULL, NULL) == 0, "make a chip");
    must(open_and_use(path, false), "use a sound chip");

    struct stat status;
    FILE *stream = fopen(path, "rb");
    must(stream && fstat(fileno(stream), &status) == 0, "open the chip's file");
    size_t size = (size_t)status.st_size;
    uint8_t *bytes = heap_resize(NULL, size);
    must(fread(bytes, 1, size, stream) == size && fclose(stream) == 0, "read the chip's file");
    must(unlink(path) == 0 && rmdir(folder) == 0, "clean up");
    return original_make(bytes, size);
}

static void *start(void)
{
    struct state *state = heap_resize(NULL, sizeof *state);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        state->originals[i] = make_chip(kinds[i]);
    state->file = memfd_create("chip", 0);
    must(state->file >= 0, "make a file in memory");
    snprintf(state->path, sizeof state->path, "/proc/self/fd/%d", state->file);
    return state;
}

static bool run(void *context, const uint8_t *input_bytes, size_t input_size)
{
    const struct input parsed = input_parse(input_bytes, input_size), *input = &parsed;
    const struct state *state = context;
    const struct original *original = &state->originals[input->image % COUNT_OF(kinds)];
    size_t size = original->size;
    if (input->options & CUT_OFF)
        size >>= input->options % 16;
    uint8_t *bytes = original_patch(original, input);
    must(ftruncate(state->file, 0) == 0 && pwrite(state->file, bytes, size, 0) == (ssize_t)size,
         "write a chip");
    free(bytes);
    return open_and_use(state->path, input->options & READ_ONLY);
}

static void stop(void *context)
{
    struct state *state = context;
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        original_free(&state->originals[i]);
    close(state->file);
    free(state);
}

const struct target chip_target = {"chip", start, run, stop, NULL};
