#include "tests/freestanding/ram_flash.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct ram_block {
    uint8_t *bytes;   /* NULL until it is first changed, so that a large chip fits the board. */
    uint8_t *is_used; /* For each page, whether a program or a torn erase has touched it since an erase. */
    uint32_t unreadable_start, unreadable_end; /* These bytes fail the ECC. */
    bool is_bad;
};

enum tear { TEAR_NOTHING, TEAR_ALL, TEAR_PART, TEAR_NOISE, TEAR_UNREADABLE, TEAR_COUNT };

/* The block that a call names, or NULL if the power is off. */
static struct ram_block *block_of(struct tephra_flash *flash, uint32_t block, uint32_t offset,
                                  uint32_t length)
{
    const struct ram_flash *chip = (struct ram_flash *)flash;
    require(block < flash->geometry.block_count && offset <= flash->geometry.block_size &&
                length <= flash->geometry.block_size - offset,
            "a call lies outside the chip, or crosses a block");
    return chip->is_off ? NULL : &chip->blocks[block];
}

static void give_memory(struct ram_block *block, const struct tephra_geometry *geometry)
{
    if (block->bytes)
        return;
    block->bytes = malloc(geometry->block_size);
    block->is_used = calloc(geometry->block_size / geometry->page_size, 1);
    require(block->bytes && block->is_used, "the chip does not fit the board's memory");
    memset(block->bytes, 0xFF, geometry->block_size);
}

/* Counts a program or erase of `length` bytes. Returns how many of them take their new value: all, unless
 * the power is cut now. */
static uint32_t begin_change(struct ram_flash *chip, struct ram_block *block, uint32_t offset,
                             uint32_t length)
{
    require(!chip->flash.read_only, "a write to a read-only chip");
    require(!block->is_bad, "a write to a bad block");
    give_memory(block, &chip->flash.geometry);
    if (++chip->operations != chip->cut_at)
        return length;

    chip->is_off = true;
    const enum tear tear = (enum tear)random_below(TEAR_COUNT);
    if (tear == TEAR_NOISE || tear == TEAR_UNREADABLE)
        random_fill(block->bytes + offset, length);
    if (tear == TEAR_UNREADABLE && chip->flash.geometry.type != TEPHRA_NOR) {
        block->unreadable_start = offset;
        block->unreadable_end = offset + length;
    }
    return tear == TEAR_ALL ? length : tear == TEAR_PART ? random_below(length) : 0;
}

static int read_bytes(struct tephra_flash *flash, uint32_t number, uint32_t offset, void *data,
                      uint32_t length)
{
    const struct ram_block *block = block_of(flash, number, offset, length);
    if (!block)
        return -ENODEV;
    if (block->bytes)
        memcpy(data, block->bytes + offset, length);
    else
        memset(data, 0xFF, length);
    return offset < block->unreadable_end && offset + length > block->unreadable_start ? -EBADMSG : 0;
}

static int program(struct tephra_flash *flash, uint32_t number, uint32_t offset, const void *data,
                   uint32_t length)
{
    struct ram_flash *chip = (struct ram_flash *)flash;
    struct ram_block *block = block_of(flash, number, offset, length);
    if (!block)
        return -ENODEV;
    const uint32_t page = flash->geometry.page_size;
    const bool is_nor = flash->geometry.type == TEPHRA_NOR;
    require(offset % page == 0 && length % page == 0, "a program of part of a page");

    /* One operation programs a page of NAND, or up to 256 bytes of NOR. */
    const uint32_t most = is_nor ? 256 : page;
    for (uint32_t at = offset; at < offset + length && !chip->is_off; at += most) {
        const uint32_t size = offset + length - at < most ? offset + length - at : most;
        const uint32_t done = begin_change(chip, block, at, size);
        require(!memchr(block->is_used + at / page, true, size / page),
                "a program of cells that are not erased");
        require(is_nor || at == 0 || block->is_used[at / page - 1], "a program that skips a page of NAND");
        memset(block->is_used + at / page, true, size / page);
        memcpy(block->bytes + at, (const uint8_t *)data + (at - offset), done);
    }
    chip->torn_programs += chip->is_off;
    return chip->is_off ? -ENODEV : 0;
}

static int erase(struct tephra_flash *flash, uint32_t number)
{
    struct ram_flash *chip = (struct ram_flash *)flash;
    struct ram_block *block = block_of(flash, number, 0, 0);
    if (!block)
        return -ENODEV;
    const uint32_t size = flash->geometry.block_size, done = begin_change(chip, block, 0, size);
    memset(block->bytes, 0xFF, done);
    if (done == size)
        block->unreadable_end = 0;
    /* After a torn erase no page may be programmed, however erased it looks. */
    memset(block->is_used, chip->is_off, size / flash->geometry.page_size);
    chip->torn_erases += chip->is_off;
    return chip->is_off ? -ENODEV : 0;
}

static int is_bad(struct tephra_flash *flash, uint32_t number)
{
    const struct ram_block *block = block_of(flash, number, 0, 0);
    return block ? block->is_bad : -ENODEV;
}

static int mark_bad(struct tephra_flash *flash, uint32_t number)
{
    (void)flash;
    die("block %lu was to be marked bad, though no block of this chip ever fails", (unsigned long)number);
}

static int barrier(struct tephra_flash *flash)
{
    require(!flash->read_only, "a barrier on a read-only chip");
    return block_of(flash, 0, 0, 0) ? 0 : -ENODEV;
}

static const struct tephra_geometry *geometry_named(const char *name)
{
    static const struct {
        const char *name;
        struct tephra_geometry geometry;
    } chips[] = {
        {"nor", {TEPHRA_NOR, 1, 4096, 192, 0}},
        {"nand", {TEPHRA_NAND, 2048, 32768, 40, 0}},
        {"nor-4m", {TEPHRA_NOR, 4, 65536, 64, 0}},
        {"nand-128m", {TEPHRA_NAND, 2048, 131072, 1023, 0}},
    };
    for (size_t i = 0; i < sizeof chips / sizeof *chips; i++)
        if (strcmp(name, chips[i].name) == 0)
            return &chips[i].geometry;
    die("no chip is called %s", name);
}

struct ram_flash *ram_flash_create(const char *name)
{
    static const struct tephra_flash_ops ops = {read_bytes, program, erase, is_bad, mark_bad, barrier};
    const struct tephra_geometry *geometry = geometry_named(name);
    struct ram_flash *chip = malloc(sizeof *chip);
    struct ram_block *blocks = calloc(geometry->block_count, sizeof *blocks);
    require(chip && blocks, "the chip does not fit the board's memory");
    const bool is_nor = geometry->type == TEPHRA_NOR;
    *chip =
        (struct ram_flash){{.ops = &ops, .geometry = *geometry, .fails_silently = is_nor}, .blocks = blocks};
    blocks[2].is_bad = blocks[11].is_bad = !is_nor; /* One in the anchor ring, and one among the data. */
    return chip;
}

void ram_flash_load(struct ram_flash *chip, const char *path, bool is_image)
{
    const struct tephra_geometry *geometry = &chip->flash.geometry;
    FILE *file = fopen(path, "rb");
    require(file, "cannot open %s", path);
    for (uint32_t number = 0; number < geometry->block_count && !feof(file); number++) {
        struct ram_block *block = &chip->blocks[number];
        if (is_image && block->is_bad)
            continue;
        give_memory(block, geometry);
        const size_t length = fread(block->bytes, 1, geometry->block_size, file);
        memset(block->is_used, true, length / geometry->page_size);
    }
    require(fgetc(file) == EOF && !ferror(file) && fclose(file) == 0, "cannot read all of %s", path);
}

void ram_flash_save(const struct ram_flash *chip, const char *path)
{
    const struct tephra_geometry *geometry = &chip->flash.geometry;
    FILE *file = fopen(path, "wb");
    require(file, "cannot create %s", path);
    for (uint32_t number = 0; number < geometry->block_count; number++) {
        struct ram_block *block = &chip->blocks[number];
        give_memory(block, geometry);
        require(fwrite(block->bytes, geometry->block_size, 1, file) == 1, "cannot write %s", path);
    }
    require(fclose(file) == 0, "cannot write %s", path);
}
