#include "hal/drivers/spi_nand/selftest.h"

#include "hal/drivers/exercise.h"
#include "hal/drivers/spi_nand/back_end.h"

/* The pages of the block that the steps program, in order. A move stays within it, and so within its plane.
 */
enum { PATTERN_PAGE, NARROW_PAGE, MOVED_PAGE, AMENDED_PAGE };

/* Every chip with OTP pages at low numbers has this one. */
enum { OTP_ROW = 2, AMENDED_COLUMN = 1000 };

static int reset_and_identify(struct exercise *exercise)
{
    struct spi_nand *nand = spi_nand_of(exercise->flash);
    uint8_t id[SPI_NAND_ID_SIZE];
    const struct spi_nand_part *part = NULL;
    nand->needs_reset = true;
    int result = spi_nand_begin(nand, exercise->block, SPI_NAND_CORRECTED);
    if (result == 0)
        result = spi_nand_identify(nand->bus, id, &part);
    exercise_note(exercise, "%s", part ? part->name : "unknown");
    return spi_nand_end(nand, result == 0 && part != nand->part ? -ENODEV : result);
}

static int toggle_write_enable(struct exercise *exercise)
{
    struct spi_nand *nand = spi_nand_of(exercise->flash);
    int result = spi_nand_begin(nand, exercise->block, SPI_NAND_CORRECTED);
    if (result == 0)
        result = spi_nand_allow_writing(nand, true);
    if (result == 0)
        result = spi_nand_allow_writing(nand, false);
    return spi_nand_end(nand, result);
}

static int read_page(struct exercise *exercise, enum spi_nand_read opcode, uint32_t page)
{
    struct spi_nand *nand = spi_nand_of(exercise->flash);
    const uint32_t row = spi_nand_row(nand, exercise->block, page);
    int result = spi_nand_begin(nand, exercise->block, SPI_NAND_CORRECTED);
    if (result == 0)
        result = spi_nand_read_page_once(spi_nand_pages_of(exercise->flash), opcode, row, 0, exercise->buffer,
                                         exercise->length);
    return spi_nand_end(nand, result);
}

static int expect_pattern(struct exercise *exercise, enum spi_nand_read opcode, uint32_t page)
{
    const int result = read_page(exercise, opcode, page);
    return result < 0 ? result : exercise_compare(exercise);
}

static int skip_what_is_lacking(struct exercise *exercise)
{
    exercise_note(exercise, "this chip lacks it");
    return -EOPNOTSUPP;
}

static bool has_read(const struct spi_nand *nand, enum spi_nand_read opcode)
{
    switch (opcode) {
    case SPI_NAND_READ_X2:
        return !spi_nand_has(nand, SPI_NAND_NO_X2);
    case SPI_NAND_READ_X4:
        return !spi_nand_has(nand, SPI_NAND_NO_X4);
    case SPI_NAND_READ_DUAL_IO:
        return nand->part->family->dual_io_dummies > 0;
    case SPI_NAND_READ_QUAD_IO:
        return nand->part->family->quad_io_dummies > 0;
    default:
        return true;
    }
}

static int try_read(struct exercise *exercise, enum spi_nand_read opcode, uint8_t in_lanes, uint8_t out_lanes)
{
    const struct spi_nand *nand = spi_nand_of(exercise->flash);
    if (in_lanes > nand->bus->in_lanes || out_lanes > nand->bus->out_lanes) {
        exercise_note(exercise, "needs lanes=%u, and a controller that has them", in_lanes);
        return -EOPNOTSUPP;
    }
    if (!has_read(nand, opcode))
        return skip_what_is_lacking(exercise);
    return expect_pattern(exercise, opcode, PATTERN_PAGE);
}

static int read_x1(struct exercise *exercise)
{
    return try_read(exercise, SPI_NAND_READ_X1, 1, 1);
}

static int read_fast(struct exercise *exercise)
{
    return try_read(exercise, SPI_NAND_READ_FAST, 1, 1);
}

static int read_x2(struct exercise *exercise)
{
    return try_read(exercise, SPI_NAND_READ_X2, 2, 1);
}

static int read_x4(struct exercise *exercise)
{
    return try_read(exercise, SPI_NAND_READ_X4, 4, 1);
}

static int read_dual_io(struct exercise *exercise)
{
    return try_read(exercise, SPI_NAND_READ_DUAL_IO, 2, 2);
}

static int read_quad_io(struct exercise *exercise)
{
    return try_read(exercise, SPI_NAND_READ_QUAD_IO, 4, 4);
}

static int program_x1(struct exercise *exercise)
{
    struct tephra_flash *flash = exercise->flash;
    struct spi_nand *nand = spi_nand_of(flash);
    const uint8_t usual_lanes = nand->load_lanes;
    nand->load_lanes = 1;
    const int result = flash->ops->program(flash, exercise->block, NARROW_PAGE * exercise->length,
                                           exercise->pattern, exercise->length);
    nand->load_lanes = usual_lanes;
    return result < 0 ? result : expect_pattern(exercise, SPI_NAND_READ_X1, NARROW_PAGE);
}

/* Copies the pattern within the chip, with `length` bytes of it replaced. */
static int move_page(const struct exercise *exercise, uint32_t page, const uint8_t *amendment,
                     uint32_t length)
{
    struct spi_nand *nand = spi_nand_of(exercise->flash);
    const uint32_t row = spi_nand_row(nand, exercise->block, page);
    int result = spi_nand_begin(nand, exercise->block, SPI_NAND_CORRECTED);
    if (result == 0)
        result = spi_nand_fetch(nand, spi_nand_row(nand, exercise->block, PATTERN_PAGE));
    if (result >= 0)
        result = spi_nand_allow_writing(nand, true);
    if (result == 0)
        result = spi_nand_amend(nand, row, AMENDED_COLUMN, amendment, length);
    if (result == 0)
        result = spi_nand_execute(nand, row);
    return spi_nand_end(nand, result);
}

static int move_unchanged(struct exercise *exercise)
{
    const int result = move_page(exercise, MOVED_PAGE, NULL, 0);
    return result < 0 ? result : expect_pattern(exercise, SPI_NAND_READ_X1, MOVED_PAGE);
}

/* The byte is inverted on the way, and back again before comparing. */
static int move_amended(struct exercise *exercise)
{
    if (spi_nand_has(spi_nand_of(exercise->flash), SPI_NAND_NO_ECC)) {
        exercise_note(exercise, "the chip has no ECC to mend the parity");
        return -EOPNOTSUPP;
    }
    const uint8_t inverted = (uint8_t)~exercise->pattern[AMENDED_COLUMN];
    int result = move_page(exercise, AMENDED_PAGE, &inverted, 1);
    if (result == 0)
        result = read_page(exercise, SPI_NAND_READ_X1, AMENDED_PAGE);
    exercise->buffer[AMENDED_COLUMN] ^= 0xFF;
    return result < 0 ? result : exercise_compare(exercise);
}

static int read_uncorrected(struct exercise *exercise)
{
    struct driver *driver = (struct driver *)exercise->flash;
    const int result = driver->ops->read_raw(driver, exercise->block, PATTERN_PAGE, exercise->buffer);
    if (result == -EOPNOTSUPP)
        return skip_what_is_lacking(exercise);
    int flipped = 0;
    for (uint32_t i = 0; i < exercise->length; i++)
        flipped += __builtin_popcount(exercise->buffer[i] ^ exercise->pattern[i]);
    exercise_note(exercise, "%d bits flipped", flipped);
    return result;
}

/* What is there may have been written without ECC, so any contents pass. */
static int read_otp(struct exercise *exercise)
{
    struct spi_nand *nand = spi_nand_of(exercise->flash);
    uint8_t *bytes = exercise->buffer;
    if (spi_nand_has(nand, SPI_NAND_NO_OTP_PAGES))
        return skip_what_is_lacking(exercise);
    int result = spi_nand_begin(nand, exercise->block, SPI_NAND_OTP);
    if (result == 0)
        result = spi_nand_fetch(nand, OTP_ROW);
    if (result >= 0)
        result = spi_nand_read_cache(nand, SPI_NAND_READ_X1, OTP_ROW, 0, bytes, exercise->length);
    exercise_note(exercise, "page %d starts %02X %02X %02X %02X", OTP_ROW, bytes[0], bytes[1], bytes[2],
                  bytes[3]);
    return spi_nand_end(nand, result);
}

static int skip_sleep(struct exercise *exercise)
{
    exercise_note(exercise, "no document says how the chip wakes");
    return -EOPNOTSUPP;
}

int spi_nand_selftest(struct driver *driver, const struct selftest *test)
{
    static const struct exercise_step steps[] = {
        {"reset, features and ID", reset_and_identify},
        {"write enable and disable", toggle_write_enable},
        {"block erase", exercise_erase},
        {"program", exercise_program},
        {"read x1", read_x1},
        {"fast read", read_fast},
        {"read x2", read_x2},
        {"read x4", read_x4},
        {"read dual I/O", read_dual_io},
        {"read quad I/O", read_quad_io},
        {"read without ECC", read_uncorrected},
        {"program x1, read back", program_x1},
        {"page move, read back", move_unchanged},
        {"amended move, read back", move_amended},
        {"OTP read", read_otp},
        {"sleep", skip_sleep},
        {"block erase again", exercise_erase},
        {NULL, NULL},
    };
    backlog_drain(&spi_nand_queue_of(&driver->flash)->backlog);
    return exercise_run(driver, test, &spi_nand_of(&driver->flash)->bus->clock, steps);
}
