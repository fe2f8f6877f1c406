#include "tests/fuzz/specimens.h"

#include "hal/device.h"
#include "hal/emulator/array.h"
#include "tests/support/heap.h"
#include "tests/support/texture.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_MEMORY = 16 * MIB, FILES = 40 };

enum ending { UNMOUNTED, CUT, UNOPENED };

static const struct recipe {
    const char *chip;
    enum tephra_compression compression;
    enum ending ending;
} recipes[] = {
    {TINY_NOR, TEPHRA_COMPRESS_ZSTD, UNMOUNTED},
    {TINY_NOR, TEPHRA_COMPRESS_ZLIB, CUT},
    {TINY_NAND, TEPHRA_COMPRESS_ZSTD, CUT},
    {TINY_NAND, TEPHRA_COMPRESS_ZLIB, UNOPENED},
    {"mlc:size=1M,block=16K,page=512,pair-distance=2", TEPHRA_COMPRESS_ZSTD, CUT},
};

struct specimens {
    struct fixture fixtures[COUNT_OF(recipes)];
    struct original originals[COUNT_OF(recipes)];
};

static tephra_ino add(struct fixture *fixture, tephra_ino directory, const char *name, uint32_t mode)
{
    const struct tephra_new_file file = {.mode = mode | 0755, .target = S_ISLNK(mode) ? "target" : NULL};
    struct tephra_stat stat;
    require(fixture, tephra_create(fixture->fs, directory, name, &file, &stat) == 0, "no room for %s", name);
    return stat.ino;
}

static void store(struct fixture *fixture, tephra_ino ino, uint64_t offset, size_t length,
                  enum texture texture)
{
    uint8_t *bytes = texture_make(texture, ino, length);
    require(fixture, tephra_write(fixture->fs, ino, offset, bytes, length) == (int64_t)length, "no room");
    free(bytes);
}

static void add_tree(struct fixture *fixture)
{
    struct tephra *fs = fixture->fs;
    tephra_ino directory = add(fixture, TEPHRA_ROOT, "directory", S_IFDIR);
    tephra_ino sparse = add(fixture, TEPHRA_ROOT, "sparse", S_IFREG);
    store(fixture, sparse, 0, 900, TEXTURE_TEXT);
    store(fixture, sparse, UINT32_MAX, 30, TEXTURE_NOISE);
    for (unsigned i = 0; i < FILES; i++) {
        char name[16];
        snprintf(name, sizeof name, "%u", i);
        store(fixture, add(fixture, directory, name, S_IFREG), 0, 3, TEXTURE_NOISE);
    }
    require(
        fixture,
        tephra_link(fs, sparse, directory, "link", NULL) == 0 &&
            tephra_setxattr(fs, sparse, "user.a", "value", 5, 0) == 0 &&
            tephra_setxattr(fs, directory, "system.posix_acl_default", sample_acl, sizeof sample_acl, 0) == 0,
        "no room");
    add(fixture, add(fixture, directory, "inner", S_IFDIR), "symlink", S_IFLNK);
    add(fixture, directory, "device", S_IFCHR);
}

/* Frames for a mount to replay, and orphans for it to finish. */
static void add_log(struct fixture *fixture)
{
    tephra_ino held = add(fixture, TEPHRA_ROOT, "held", S_IFREG);
    store(fixture, held, 0, 100, TEXTURE_TEXT);
    fixture_sync(fixture);
    require(fixture,
            tephra_hold(fixture->fs, held) == 0 && tephra_unlink(fixture->fs, TEPHRA_ROOT, "held") == 0,
            "no orphan");
    fixture_sync(fixture);
    store(fixture, add(fixture, TEPHRA_ROOT, "late", S_IFREG), 0, 70000, TEXTURE_ERASED);
    fixture_sync(fixture);
}

static void build(struct fixture *fixture, const struct recipe *recipe)
{
    const struct tephra_format_options options = {.compression = recipe->compression,
                                                  .image = recipe->ending == UNOPENED};
    fixture_init(fixture, &(struct trial){.chip = recipe->chip}, NULL);
    require(fixture, tephra_build(fixture->flash, &fixture->host.calls, &options, &fixture->fs, NULL) == 0,
            "the volume cannot be built");
    add_tree(fixture);
    fixture_unmount(fixture);
    if (recipe->ending == CUT) {
        fixture_mount(fixture);
        add_log(fixture);
        fixture_cut_power(fixture);
    }
}

static struct original dump(struct fixture *fixture)
{
    const struct tephra_geometry *geometry = &fixture->flash->geometry;
    size_t block_size = geometry->block_size;
    uint8_t *bytes = heap_resize(NULL, geometry->block_count * block_size);
    for (uint32_t block = 0; block < geometry->block_count; block++)
        require(fixture,
                chip_peek(fixture->chip, block, 0, bytes + block * block_size, geometry->block_size) == 0,
                "the chip cannot be read");
    return original_make(bytes, geometry->block_count * block_size);
}

struct specimens *specimens_make(void)
{
    struct specimens *specimens = heap_resize(NULL, sizeof *specimens);
    for (size_t i = 0; i < COUNT_OF(recipes); i++) {
        build(&specimens->fixtures[i], &recipes[i]);
        specimens->originals[i] = dump(&specimens->fixtures[i]);
    }
    return specimens;
}

void specimens_free(struct specimens *specimens)
{
    for (size_t i = 0; i < COUNT_OF(recipes); i++) {
        fixture_finish(&specimens->fixtures[i]);
        original_free(&specimens->originals[i]);
    }
    free(specimens);
}

void specimens_damage(const struct specimens *specimens, const struct input *input, struct fixture *fixture)
{
    size_t index = input->image % COUNT_OF(recipes);
    const struct original *original = &specimens->originals[index];
    fixture_branch(fixture, &specimens->fixtures[index], specimens->fixtures[index].chip);

    uint8_t *bytes = original_patch(original, input);
    uint32_t block_size = fixture->flash->geometry.block_size;
    uint32_t step = chip_spec(fixture->chip)->program_size;
    for (uint32_t at = 0; at < original->size; at += step)
        if (memcmp(bytes + at, original->bytes + at, step) != 0)
            require(fixture,
                    chip_poke(fixture->chip, at / block_size, at % block_size, bytes + at, step) == 0,
                    "the chip cannot be changed");
    free(bytes);
}

void specimens_finish(struct fixture *fixture)
{
    require(fixture, fixture->host.live_bytes == 0, "%zu bytes leaked", fixture->host.live_bytes);
    require(fixture, fixture->host.peak_bytes < MOST_MEMORY, "it took %zu bytes", fixture->host.peak_bytes);
    tephra_device_close(fixture->tap.below);
    chip_close(fixture->chip);
}
