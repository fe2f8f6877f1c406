#include "hal/sim/emulator/direct.h"

#include "hal/drivers/bbt.h"
#include "hal/error.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/emulator/lanes.h"
#include "hal/sim/emulator/timing.h"
#include "hal/sim/emulator/write.h"

#include <errno.h>
#include <stdlib.h>

struct direct {
    struct driver driver;
    struct chip *chip;
    struct lanes *lanes;
    struct bbt *table;
    bool sync_file;
};

static struct chip *chip_of(const struct tephra_flash *flash)
{
    return ((const struct direct *)flash)->chip;
}

static struct lanes *lanes_of(const struct tephra_flash *flash)
{
    return ((const struct direct *)flash)->lanes;
}

/* Passes the time of an operation, unless it was refused. Returns `result`. */
static int spend(struct chip *chip, int result, uint64_t nanoseconds)
{
    if (result >= 0 || result == -EIO || result == -EBADMSG)
        chip_advance(chip, nanoseconds);
    return result;
}

static int direct_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                       uint32_t length)
{
    struct chip *chip = chip_of(flash);
    if (lanes_catch_up(lanes_of(flash)))
        return lanes_run(lanes_of(flash), TEPHRA_READ, block, offset, data, length);
    const int result = chip_read_bytes(chip, chip_block_shown_as(chip, block), offset, data, length);
    return spend(chip, result, time_to_read(chip, offset, length));
}

static int program_alone(struct chip *chip, uint32_t block, const struct program *program)
{
    struct block record;
    int result =
        chip_begin(chip, chip_block_shown_as(chip, block), program->offset, program->length, &record);
    if (result == 0)
        result = write_check_pages(chip, &record, program);
    if (result < 0)
        return result;
    return spend(chip, write_program(chip, &record, program),
                 time_to_program(chip, program->offset, program->length));
}

static int direct_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                          uint32_t length)
{
    struct lanes *lanes = lanes_of(flash);
    const int result =
        lanes_catch_up(lanes)
            ? lanes_run(lanes, TEPHRA_PROGRAM, block, offset, data, length)
            : program_alone(chip_of(flash), block, &(struct program){offset, length, .bytes = data});
    lanes_note_change(lanes, block);
    return result;
}

static int erase_alone(struct chip *chip, uint32_t block)
{
    struct block record;
    const int result = chip_begin(chip, chip_block_shown_as(chip, block), 0, 0, &record);
    return result < 0 ? result : spend(chip, write_erase(chip, &record), chip->spec->timings.erase);
}

static int direct_erase(struct tephra_flash *flash, uint32_t block)
{
    struct lanes *lanes = lanes_of(flash);
    const int result = lanes_catch_up(lanes) ? lanes_run(lanes, TEPHRA_ERASE, block, 0, NULL, 0)
                                             : erase_alone(chip_of(flash), block);
    lanes_note_change(lanes, block);
    return result;
}

static int begin_in_turn(struct tephra_flash *flash, uint32_t block, struct block *record)
{
    lanes_await_block(lanes_of(flash), block);
    return chip_begin(chip_of(flash), chip_block_shown_as(chip_of(flash), block), 0, 0, record);
}

static int direct_is_bad(struct tephra_flash *flash, uint32_t block)
{
    struct chip *chip = chip_of(flash);
    struct block record;
    int result = begin_in_turn(flash, block, &record);
    if (result < 0 || chip_is_nor(chip))
        return result;
    uint32_t pages = chip->spec->layout.other_mark_page ? 2 : 1, bytes = pages * chip->spec->layout.mark_size;
    state_add(&chip->state, WORD_PAGE_READS, pages);
    state_add(&chip->state, WORD_BYTES_READ, bytes);
    bool marked = record.health & (HEALTH_FACTORY_BAD | HEALTH_MARKED);
    return spend(chip, marked, (uint64_t)pages * chip->spec->timings.read + time_to_move(chip, bytes));
}

static int direct_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    struct chip *chip = chip_of(flash);
    struct block record;
    int result = begin_in_turn(flash, block, &record);
    if (result < 0)
        return result;
    return chip_is_nor(chip) ? -EOPNOTSUPP
                             : spend(chip, write_mark(chip, &record), chip->spec->timings.program);
}

static int direct_barrier(struct tephra_flash *flash)
{
    const struct direct *self = (const struct direct *)flash;
    return lanes_barrier(self->lanes, self->sync_file);
}

static void direct_close(struct driver *driver)
{
    struct direct *self = (struct direct *)driver;
    bbt_close(self->table);
    lanes_close(self->lanes);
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
    struct lanes *lanes = self ? lanes_open(chip) : NULL;
    if (!lanes) {
        free(self);
        return fail(error, -ENOMEM, "out of memory");
    }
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
                            .lanes = lanes,
                            .sync_file = sync_file};
    self->driver.flash.geometry.block_count -= spec->hidden_first + spec->hidden_last;
    int result =
        spec->needs_table ? bbt_open(&self->driver.flash, direct_is_bad, request, &self->table, error) : 0;
    if (result < 0) {
        lanes_close(lanes);
        free(self);
        return result;
    }
    self->driver.queue = self->table ? bbt_queue(self->table, lanes_queue(lanes)) : lanes_queue(lanes);
    *driver = &self->driver;
    *flash = self->table ? bbt_flash(self->table) : &self->driver.flash;
    return 0;
}
