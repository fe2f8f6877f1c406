#include "tests/fuzz/ram_flash.h"

#include "tests/fuzz/demand.h"
#include "tests/support/heap.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { SCRUB_THRESHOLD = 3 };

static struct ram_flash *ram_of(struct tephra_flash *flash)
{
    return (struct ram_flash *)flash;
}

/* Returns where a run starts in the chip. */
static uint32_t locate(const struct tephra_flash *flash, uint32_t block, uint32_t offset, uint32_t length)
{
    const struct tephra_geometry *geometry = &flash->geometry;
    demand(block < geometry->block_count && (uint64_t)offset + length <= geometry->block_size,
           "%u bytes at offset %u of unit %u are not on the chip", length, offset, block);
    return block * geometry->block_size + offset;
}

static int read_run(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    struct ram_flash *ram = ram_of(flash);
    const uint32_t at = locate(flash, block, offset, length);
    bool weak = false, unreadable = false;
    memcpy(data, ram->bytes + at, length);
    for (struct flaw *flaw = ram->flaws; flaw < ram->flaws + ram->flaw_count; flaw++) {
        const uint32_t from = flaw->at > at ? flaw->at : at;
        const uint32_t to = flaw->at + flaw->length < at + length ? flaw->at + flaw->length : at + length;
        if (from >= to)
            continue;
        const bool slips = flaw->kind == FLAW_UNSTEADY && (flaw->rhythm & 1);
        flaw->rhythm = (uint16_t)(flaw->rhythm >> 1 | flaw->rhythm << 15);
        if (slips)
            memset((uint8_t *)data + (from - at), 0, to - from);
        weak |= flaw->kind == FLAW_WEAK;
        unreadable |= flaw->kind == FLAW_UNREADABLE || (slips && flash->geometry.type != TEPHRA_NOR);
    }
    return unreadable ? -EBADMSG : weak ? (int)flash->scrub_threshold : 0;
}

/* Counts a change, and returns its error if it is one that is lost. */
static int begin_change(struct ram_flash *ram)
{
    demand(!ram->flash.read_only, "a read-only device was written to");
    ram->changes++;
    if (ram->lost_change == 0 || ram->changes < ram->lost_change)
        return 0;
    return ram->stays_lost ? -ENODEV : ram->changes == ram->lost_change ? -ECOMM : 0;
}

static int failure_of(const struct tephra_flash *flash)
{
    return flash->fails_silently ? 0 : -EIO;
}

static int program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                   uint32_t length)
{
    struct ram_flash *ram = ram_of(flash);
    const uint32_t at = locate(flash, block, offset, length), page = flash->geometry.page_size;
    struct unit *unit = ram_flash_unit(ram, at);
    const int status = begin_change(ram);
    if (status < 0)
        return status;
    const bool in_order =
        flash->geometry.type == TEPHRA_NOR ? offset >= unit->next_page : offset == unit->next_page;
    demand(unit->erased && in_order && offset % page == 0 && length % page == 0,
           "%u bytes were programmed at offset %u of unit %u, which are not its next erased pages", length,
           offset, block);
    unit->next_page = offset + length;
    if (unit->fails_program)
        return failure_of(flash);
    memcpy(ram->bytes + at, data, length);
    return 0;
}

static int erase(struct tephra_flash *flash, uint32_t block)
{
    struct ram_flash *ram = ram_of(flash);
    const uint32_t size = flash->geometry.block_size, at = locate(flash, block, 0, size);
    struct unit *unit = ram_flash_unit(ram, at);
    demand(!unit->bad, "unit %u was erased, though it is marked bad", block);
    const int status = begin_change(ram);
    if (status < 0)
        return status;
    /* A failure that is silent may look like a success. */
    unit->erased = !unit->fails_erase || flash->fails_silently;
    unit->next_page = 0;
    if (unit->fails_erase)
        return failure_of(flash);
    memset(ram->bytes + at, 0xFF, size);
    for (uint32_t i = ram->flaw_count; i-- > 0;)
        if (ram->flaws[i].at / size == block)
            ram->flaws[i] = ram->flaws[--ram->flaw_count];
    return 0;
}

static int is_bad(struct tephra_flash *flash, uint32_t block)
{
    locate(flash, block, 0, 0);
    return ram_of(flash)->units[block].bad;
}

static int mark_bad(struct tephra_flash *flash, uint32_t block)
{
    struct unit *unit = ram_flash_unit(ram_of(flash), locate(flash, block, 0, 0));
    if (flash->geometry.type == TEPHRA_NOR || flash->image)
        return -EOPNOTSUPP;
    const int status = begin_change(ram_of(flash));
    unit->bad |= status == 0;
    return status;
}

static int barrier(struct tephra_flash *flash)
{
    (void)flash;
    return 0;
}

void ram_flash_init(struct ram_flash *ram, const struct tephra_geometry *geometry, uint32_t spare)
{
    static const struct tephra_flash_ops ops = {read_run, program, erase, is_bad, mark_bad, barrier};
    const bool nor = geometry->type == TEPHRA_NOR;
    const uint32_t count = geometry->block_count + spare;
    const size_t size = (size_t)count * geometry->block_size;
    *ram = (struct ram_flash){
        .flash = {.ops = &ops,
                  .geometry = *geometry,
                  .scrub_threshold = nor ? 0 : SCRUB_THRESHOLD,
                  .fails_silently = nor},
        .unit_count = count,
        .bytes = memset(heap_resize(NULL, size), 0xFF, size),
        .saved_bytes = heap_resize(NULL, size),
        .units = heap_zeroed(count * sizeof(struct unit)),
        .saved_units = heap_zeroed(count * sizeof(struct unit)),
    };
    ram_flash_save(ram);
}

void ram_flash_destroy(struct ram_flash *ram)
{
    free(ram->bytes);
    free(ram->saved_bytes);
    free(ram->units);
    free(ram->saved_units);
}

void ram_flash_save(struct ram_flash *ram)
{
    memcpy(ram->saved_bytes, ram->bytes, (size_t)ram->unit_count * ram->flash.geometry.block_size);
    for (uint32_t i = 0; i < ram->unit_count; i++)
        ram->saved_units[i] = ram->units[i] = (struct unit){.bad = ram->units[i].bad};
    ram->saved_flash = ram->flash;
    ram_flash_restore(ram);
}

void ram_flash_restore(struct ram_flash *ram)
{
    const size_t size = ram->flash.geometry.block_size;
    for (uint32_t i = 0; i < ram->unit_count; i++) {
        if (ram->units[i].changed) {
            memcpy(ram->bytes + i * size, ram->saved_bytes + i * size, size);
            ram->units[i] = ram->saved_units[i];
        }
    }
    ram->flash = ram->saved_flash;
    ram->flaw_count = ram->changes = ram->lost_change = 0;
}

struct unit *ram_flash_unit(struct ram_flash *ram, uint32_t at)
{
    struct unit *unit = &ram->units[at / ram->flash.geometry.block_size];
    unit->changed = true;
    return unit;
}

uint8_t *ram_flash_bytes(struct ram_flash *ram, uint32_t at, uint32_t length)
{
    const uint32_t size = ram->flash.geometry.block_size;
    for (uint32_t unit = at - at % size; unit < at + length; unit += size)
        ram_flash_unit(ram, unit);
    return ram->bytes + at;
}

void ram_flash_add_flaw(struct ram_flash *ram, struct flaw flaw)
{
    if (ram->flaw_count < FLAWS_MAX)
        ram->flaws[ram->flaw_count++] = flaw;
}

bool ram_flash_is_unsteady(const struct ram_flash *ram)
{
    for (uint32_t i = 0; i < ram->flaw_count; i++)
        if (ram->flaws[i].kind == FLAW_UNSTEADY)
            return true;
    return false;
}

bool ram_flash_is_failing(const struct ram_flash *ram)
{
    for (uint32_t i = 0; i < ram->unit_count; i++)
        if (ram->units[i].fails_program || ram->units[i].fails_erase ||
            ram->units[i].bad != ram->saved_units[i].bad)
            return true;
    return false;
}
