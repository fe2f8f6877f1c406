#include "hal/sim/emulator/direct.h"

#include "hal/drivers/bbt.h"
#include "hal/error.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/emulator/write.h"
#include "hal/size.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

struct direct {
    struct driver driver;
    struct chip *chip;
    struct bbt *table;
    bool sync_file;
};

static struct chip *chip_of(const struct tephra_flash *flash)
{
    return ((const struct direct *)flash)->chip;
}

/* The chip's number for a block, or one that the chip refuses. */
static uint32_t on_chip(const struct tephra_flash *flash, uint32_t block)
{
    return block < flash->geometry.block_count ? block + chip_of(flash)->spec->hidden_first : UINT32_MAX;
}

/* Passes the time of an operation and of moving its bytes, unless it was refused. Returns `result`. */
static int spend(struct chip *chip, int result, uint64_t nanoseconds, uint32_t bytes)
{
    if (result >= 0 || result == -EIO || result == -EBADMSG)
        chip_advance(chip, nanoseconds + (uint64_t)bytes * chip->spec->timings.kibibyte / KIB);
    return result;
}

static int direct_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                       uint32_t length)
{
    struct chip *chip = chip_of(flash);
    int result = chip_read_bytes(chip, on_chip(flash, block), offset, data, length);
    uint64_t commands = chip_is_nor(chip) ? 1 : chip_pages_in(chip, offset, length);
    return spend(chip, result, commands * chip->spec->timings.read, length);
}

/* The interface is stricter than NOR's cells, which could be programmed again. */
static int check_pages(struct chip *chip, const struct block *block, uint32_t offset, uint32_t length)
{
    uint32_t size = chip->spec->geometry.page_size;
    if (offset % size || length % size)
        return chip_violation(chip, "program of %" PRIu32 " bytes at %" PRIu32 ", which are not whole pages",
                              length, offset);
    if (!chip_is_nor(chip) || block_is_inert(block))
        return 0;
    int blank = cells_are_blank(&chip->cells, block, offset, length);
    if (blank == 0)
        return chip_violation(chip, "program of block %" PRIu32 " at %" PRIu32 ", which is not erased",
                              block->number, offset);
    return blank < 0 ? blank : 0;
}

static int direct_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                          uint32_t length)
{
    struct chip *chip = chip_of(flash);
    struct block record;
    int result = chip_begin(chip, on_chip(flash, block), offset, length, &record);
    if (result == 0)
        result = check_pages(chip, &record, offset, length);
    if (result < 0)
        return result;
    result =
        write_program(chip, &record, &(struct program){.offset = offset, .length = length, .bytes = data});
    return spend(chip, result, (uint64_t)chip_pages_in(chip, offset, length) * chip->spec->timings.program,
                 length);
}

static int direct_erase(struct tephra_flash *flash, uint32_t block)
{
    struct chip *chip = chip_of(flash);
    struct block record;
    int result = chip_begin(chip, on_chip(flash, block), 0, 0, &record);
    return result < 0 ? result : spend(chip, write_erase(chip, &record), chip->spec->timings.erase, 0);
}

static int direct_is_bad(struct tephra_flash *flash, uint32_t block)
{
    struct chip *chip = chip_of(flash);
    struct block record;
    int result = chip_begin(chip, on_chip(flash, block), 0, 0, &record);
    if (result < 0 || chip_is_nor(chip))
        return result;
    uint32_t pages = chip->spec->layout.other_mark_page ? 2 : 1, bytes = pages * chip->spec->layout.mark_size;
    state_add(&chip->state, WORD_PAGE_READS, pages);
    state_add(&chip->state, WORD_BYTES_READ, bytes);
    bool marked = record.health & (HEALTH_FACTORY_BAD | HEALTH_MARKED);
    return spend(chip, marked, (uint64_t)pages * chip->spec->timings.read, bytes);
}

static int direct_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    struct chip *chip = chip_of(flash);
    struct block record;
    int result = chip_begin(chip, on_chip(flash, block), 0, 0, &record);
    if (result < 0)
        return result;
    return chip_is_nor(chip) ? -EOPNOTSUPP
                             : spend(chip, write_mark(chip, &record), chip->spec->timings.program, 0);
}

static int direct_barrier(struct tephra_flash *flash)
{
    const struct direct *self = (const struct direct *)flash;
    return chip_barrier(self->chip, self->sync_file);
}

static void direct_close(struct driver *driver)
{
    struct direct *self = (struct direct *)driver;
    bbt_close(self->table);
    free(self);
}

static const struct tephra_flash_ops flash_ops = {.read = direct_read,
                                                  .program = direct_program,
                                                  .erase = direct_erase,
                                                  .is_bad = direct_is_bad,
                                                  .mark_bad = direct_mark_bad,
                                                  .barrier = direct_barrier};
static const struct driver_ops driver_ops = {.close = direct_close};

int direct_open(struct chip *chip, const struct driver_request *request, bool sync_file,
                struct driver **driver, struct tephra_flash **flash, struct tephra_error *error)
{
    struct direct *self = malloc(sizeof *self);
    if (!self)
        return fail(error, -ENOMEM, "out of memory");
    const struct chip_spec *spec = chip->spec;
    *self = (struct direct){.driver = {.flash = {.ops = &flash_ops,
                                                 .geometry = spec->geometry,
                                                 .scrub_threshold = chip_spec_scrub_threshold(spec),
                                                 .endurance = spec->endurance,
                                                 .fails_silently = chip_is_nor(chip),
                                                 .read_only = request->read_only},
                                       .ops = &driver_ops,
                                       .applies_size = spec->needs_table},
                            .chip = chip,
                            .sync_file = sync_file};
    self->driver.flash.geometry.block_count -= spec->hidden_first + spec->hidden_last;
    int result =
        spec->needs_table ? bbt_open(&self->driver.flash, direct_is_bad, request, &self->table, error) : 0;
    if (result < 0) {
        free(self);
        return result;
    }
    *driver = &self->driver;
    *flash = self->table ? bbt_flash(self->table) : &self->driver.flash;
    return 0;
}
