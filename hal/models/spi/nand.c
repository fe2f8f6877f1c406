#include "hal/models/spi/nand.h"

#include "hal/blank.h"
#include "hal/drivers/spi_nand/spi_nand.h"
#include "hal/emulator/array.h"
#include "hal/models/spi/nand_parts.h"

#include <stdlib.h>
#include <string.h>

#define START_TIME (500 * MICROSECOND)
enum { CLOCK_PICOSECONDS = 16000, ARRAY_NANOSECONDS_PER_BYTE = 25 };

enum { PAGES_PER_BLOCK = 64, PAGE_SIZE = 2048, LARGEST_RAW_PAGE = PAGE_SIZE + 128, MARK_SIZE = 2 };
enum { PLANE_BIT = 1 << 12, OTP_PAGES = 4 };
enum { FEATURE_LOCKS = 0xA0, FEATURE_CONFIGURATION = 0xB0, FEATURE_STATUS = 0xC0 };
enum { ALL_LOCKED = 0x38 };
enum { QUAD = 0x01, BUFFER = 0x08, ECC = 0x10, OTP = 0x40, OTP_LOCK = 0x80 };
enum { BUSY = 0x01, WRITE_ENABLED = 0x02, ERASE_FAILED = 0x04, PROGRAM_FAILED = 0x08, ECC_CODE = 0x70 };

struct nand_model {
    struct spi_model base;
    const struct modelled_nand *part;
    const struct chip_spec *spec;
    uint32_t raw_size;

    uint8_t locks, configuration, status;
    uint8_t cache[LARGEST_RAW_PAGE];
    bool cache_is_odd; /* Which plane it was filled for. */
};

struct command {
    uint8_t opcode;
    struct spi_format format;
    int (*run)(struct nand_model *nand, const struct spi_message *message);
};

#define refuse(nand, ...) chip_violation((nand)->base.chip, "SPI NAND: " __VA_ARGS__)

void spi_nand_model_restart(struct spi_model *model)
{
    struct nand_model *nand = (struct nand_model *)model;
    nand->locks = ALL_LOCKED;
    nand->configuration = ECC;
    nand->status = 0;
}

static int reset(struct nand_model *nand, const struct spi_message *message)
{
    (void)message;
    spi_nand_model_restart(&nand->base);
    spi_model_become_busy(&nand->base, START_TIME);
    return 0;
}

static int read_id(struct nand_model *nand, const struct spi_message *message)
{
    const char *rest = nand->part->id + message->header.length - 1;
    spi_model_reply(message, (const uint8_t *)rest, strlen(rest));
    return 0;
}

static int set_write_enable(struct nand_model *nand, const struct spi_message *message)
{
    nand->status &= (uint8_t)~WRITE_ENABLED;
    if (message->header.bytes[0] == 0x06)
        nand->status |= WRITE_ENABLED;
    return 0;
}

/* How an operation went shows only once it is over. */
static int get_feature(struct nand_model *nand, const struct spi_message *message)
{
    const uint8_t feature = message->header.bytes[1];
    const uint8_t status = spi_model_is_busy(&nand->base) ? BUSY : nand->status;
    if (feature != FEATURE_LOCKS && feature != FEATURE_CONFIGURATION && feature != FEATURE_STATUS)
        return refuse(nand, "there is no feature %02X", feature);
    spi_model_reply(message,
                    feature == FEATURE_STATUS  ? &status
                    : feature == FEATURE_LOCKS ? &nand->locks
                                               : &nand->configuration,
                    1);
    return 0;
}

static int set_feature(struct nand_model *nand, const struct spi_message *message)
{
    const uint8_t feature = message->header.bytes[1];
    const uint8_t value = message->out[0];
    const unsigned known =
        ECC | OTP | (nand->part->has_quad_enable ? QUAD : 0) | (nand->part->has_buffer_bit ? BUFFER : 0);
    if (message->length != 1 || (feature != FEATURE_LOCKS && feature != FEATURE_CONFIGURATION))
        return refuse(nand, "feature %02X does not take %zu bytes", feature, message->length);
    if (feature == FEATURE_LOCKS) {
        nand->locks = nand->base.board.write_protected ? nand->locks : value;
        return 0;
    }
    if (value & OTP_LOCK)
        return refuse(nand, "the OTP area would be locked for good");
    if (value & ~known)
        return refuse(nand, "configuration %02X sets bits that this chip does not define", value);
    nand->configuration = value;
    return 0;
}

static int take_row(const struct nand_model *nand, const struct spi_message *message, uint32_t *block,
                    uint32_t *page)
{
    const uint32_t row = spi_model_number(message, 1, 3);
    const uint32_t block_count = nand->spec->geometry.block_count;
    const bool is_otp = nand->configuration & OTP;
    *block = is_otp ? block_count - 1 : row / PAGES_PER_BLOCK;
    *page = row % PAGES_PER_BLOCK;
    if (row >= (is_otp ? OTP_PAGES : (block_count - nand->spec->hidden_last) * PAGES_PER_BLOCK))
        return refuse(nand, "row %06X is out of range", row);
    return 0;
}

static uint8_t ecc_code(const struct nand_model *nand, int corrections)
{
    const char *codes = nand->part->ecc_codes;
    return (uint8_t)((codes[corrections < 0 ? strlen(codes) - 1 : (size_t)corrections] - '0') << 4);
}

static void work_on_page(struct nand_model *nand, uint32_t nanoseconds)
{
    spi_model_become_busy(&nand->base, nanoseconds + nand->raw_size * ARRAY_NANOSECONDS_PER_BYTE);
}

/* Where the factory may mark either of two pages, it has chosen the second in odd blocks. */
static void move_factory_mark(struct nand_model *nand, uint32_t block, uint32_t page)
{
    if (nand->part->marks_second_page && block % 2 && chip_block_info(nand->base.chip, block).factory_bad)
        memset(nand->cache + PAGE_SIZE, page == 1 ? 0x00 : 0xFF, MARK_SIZE);
}

static int page_read(struct nand_model *nand, const struct spi_message *message)
{
    uint32_t block, page;
    int result = take_row(nand, message, &block, &page);
    if (result == 0)
        result = chip_read_page(nand->base.chip, block, page, nand->cache);
    if (result < 0)
        return result;
    move_factory_mark(nand, block, page);
    nand->cache_is_odd = block % 2 && !(nand->configuration & OTP);
    /* With the ECC off its bits mean nothing, and are left as they were. */
    if (nand->configuration & ECC)
        nand->status = (uint8_t)((nand->status & ~ECC_CODE) |
                                 ecc_code(nand, chip_correct_page(nand->base.chip, nand->cache)));
    nand->status &= (uint8_t)~WRITE_ENABLED;
    work_on_page(nand, nand->spec->timings.read);
    return 0;
}

static bool has_dummy_first(const struct nand_model *nand, const struct spi_header *header)
{
    return nand->part->has_dummy_before_column && header->address_lanes == 1;
}

/* Returns the place in the cache of the message's data. */
static int check_column(const struct nand_model *nand, const struct spi_message *message, uint32_t column)
{
    const uint32_t plane_bit = nand->part->has_two_planes ? PLANE_BIT : 0;
    const uint32_t start = column & ~plane_bit;
    if (start + message->length > nand->raw_size)
        return refuse(nand, "%zu bytes at column %04X are out of range", message->length, column);
    if ((column & plane_bit) != (nand->cache_is_odd ? plane_bit : 0))
        return refuse(nand, "column %04X names the wrong plane", column);
    return (int)start;
}

static int read_cache(struct nand_model *nand, const struct spi_message *message)
{
    if (nand->part->has_buffer_bit && !(nand->configuration & BUFFER))
        return refuse(nand, "a read with BUF clear, which ignores the column");
    const int start = check_column(
        nand, message, spi_model_number(message, 1, has_dummy_first(nand, &message->header) ? 3 : 2));
    if (start < 0)
        return start;
    memcpy(message->in, nand->cache + start, message->length);
    return 0;
}

static int require_writing(const struct nand_model *nand, const struct spi_message *message)
{
    if (nand->configuration & OTP)
        return refuse(nand, "command %02X would change the OTP area", message->header.bytes[0]);
    if (!(nand->status & WRITE_ENABLED))
        return refuse(nand, "command %02X without write enable", message->header.bytes[0]);
    return 0;
}

static int amend(struct nand_model *nand, const struct spi_message *message)
{
    int start = require_writing(nand, message);
    if (start == 0)
        start = check_column(nand, message, spi_model_number(message, 1, 2));
    if (start < 0)
        return start;
    memcpy(nand->cache + start, message->out, message->length);
    return 0;
}

static int load(struct nand_model *nand, const struct spi_message *message)
{
    nand->cache_is_odd = spi_model_number(message, 1, 2) & PLANE_BIT;
    return amend(nand, message);
}

static int take_row_to_change(const struct nand_model *nand, const struct spi_message *message,
                              uint32_t *block, uint32_t *page)
{
    const int result = require_writing(nand, message);
    return result < 0 ? result : take_row(nand, message, block, page);
}

static int finish_change(struct nand_model *nand, int result, uint8_t failure_bit)
{
    nand->status &= (uint8_t)~WRITE_ENABLED;
    if (result != -EIO)
        return result;
    nand->status |= failure_bit;
    return 0;
}

static int program_execute(struct nand_model *nand, const struct spi_message *message)
{
    uint32_t block = 0, page = 0;
    const int result = take_row_to_change(nand, message, &block, &page);
    if (result < 0)
        return result;
    if (nand->part->has_two_planes && nand->cache_is_odd != (block % 2 == 1))
        return refuse(nand, "block %u is programmed from the other plane's cache", block);
    if (!bytes_are_blank(nand->cache + PAGE_SIZE, MARK_SIZE) && !bytes_are_blank(nand->cache, PAGE_SIZE))
        return refuse(nand, "the data for block %u carries a bad mark, left over in the cache", block);
    if (nand->configuration & ECC)
        chip_encode_page(nand->base.chip, nand->cache);
    work_on_page(nand, nand->spec->timings.program);
    return finish_change(nand,
                         nand->locks ? -EIO : chip_program_page(nand->base.chip, block, page, nand->cache),
                         PROGRAM_FAILED);
}

static int block_erase(struct nand_model *nand, const struct spi_message *message)
{
    uint32_t block = 0, page = 0;
    const int result = take_row_to_change(nand, message, &block, &page);
    if (result < 0)
        return result;
    spi_model_become_busy(&nand->base, nand->spec->timings.erase);
    return finish_change(nand, nand->locks ? -EIO : chip_erase(nand->base.chip, block), ERASE_FAILED);
}

/* The format is the header's length, the data's direction, and the lanes of address and data. */
static const struct command commands[] = {
    {0xFF, {1, SPI_NO_DATA, 1, 1}, reset},
    {0x9F, {2, SPI_DATA_IN, 1, 1}, read_id},
    {0x06, {1, SPI_NO_DATA, 1, 1}, set_write_enable},
    {0x04, {1, SPI_NO_DATA, 1, 1}, set_write_enable},
    {0x0F, {2, SPI_DATA_IN, 1, 1}, get_feature},
    {0x1F, {2, SPI_DATA_OUT, 1, 1}, set_feature},
    {0x13, {4, SPI_NO_DATA, 1, 1}, page_read},
    {0x03, {4, SPI_DATA_IN, 1, 1}, read_cache},
    {0x0B, {4, SPI_DATA_IN, 1, 1}, read_cache},
    {0x3B, {4, SPI_DATA_IN, 1, 2}, read_cache},
    {0x6B, {4, SPI_DATA_IN, 1, 4}, read_cache},
    {0xBB, {4, SPI_DATA_IN, 2, 2}, read_cache},
    {0xEB, {4, SPI_DATA_IN, 4, 4}, read_cache},
    {0x02, {3, SPI_DATA_OUT, 1, 1}, load},
    {0x32, {3, SPI_DATA_OUT, 1, 4}, load},
    {0x84, {3, SPI_DATA_OUT, 1, 1}, amend},
    {0x34, {3, SPI_DATA_OUT, 1, 4}, amend},
    {0x10, {4, SPI_NO_DATA, 1, 1}, program_execute},
    {0xD8, {4, SPI_NO_DATA, 1, 1}, block_erase},
};

static const struct command *find_command(const struct nand_model *nand, uint8_t opcode)
{
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (commands[i].opcode == opcode)
            return commands[i].format.address_lanes == 1 || nand->part->quad_io_dummies ? &commands[i] : NULL;
    return NULL;
}

static struct spi_format format_of(const struct nand_model *nand, const struct command *command,
                                   const struct spi_header *header)
{
    struct spi_format format = command->format;
    if (command->run == read_id && header->length == 1)
        format.header_length = 1; /* A probe has to try both. */
    else if (command->opcode == 0xEB)
        format.header_length = (uint8_t)(3 + nand->part->quad_io_dummies);
    else if (command->run == read_cache && command->opcode != 0x03 && has_dummy_first(nand, header))
        format.header_length++;
    return format;
}

static int answer(struct spi_model *model, const struct spi_message *message)
{
    struct nand_model *nand = (struct nand_model *)model;
    const uint8_t opcode = message->header.bytes[0];
    const struct command *command = find_command(nand, opcode);
    if (!command)
        return refuse(nand, "unknown command %02X", opcode);
    if (spi_model_is_busy(model) && command->run != get_feature && command->run != reset)
        return refuse(nand, "command %02X while busy", opcode);
    if (command->format.data_lanes == 4 && nand->part->has_quad_enable && !(nand->configuration & QUAD))
        return refuse(nand, "command %02X with QE clear", opcode);
    const int result = spi_model_check_format(model, message, format_of(nand, command, &message->header));
    return result < 0 ? result : command->run(nand, message);
}

int spi_nand_model_create(struct chip *chip, const char *part_name, struct spi_model **model,
                          struct tephra_error *error)
{
    const struct chip_spec *spec = chip_spec(chip);
    const struct modelled_nand *part = modelled_nand_for(spec, part_name);
    if (!part)
        return fail(error, -EOPNOTSUPP,
                    "no SPI NAND part%s has this chip's geometry and ECC; open it without sim:",
                    part_name ? " of that name" : "");
    struct nand_model *nand = calloc(1, sizeof *nand);
    if (!nand)
        return fail(error, -ENOMEM, "out of memory");
    spi_model_init(&nand->base, chip, 4, CLOCK_PICOSECONDS, answer);
    nand->part = part;
    nand->spec = spec;
    memset(nand->cache, 0xFF, sizeof nand->cache);
    nand->raw_size = spec->geometry.page_size + spec->spare_size;
    *model = &nand->base;
    return reset(nand, NULL);
}

static int open_simulation(struct chip *chip, struct driver_request *request, struct driver **driver,
                           struct tephra_error *error)
{
    struct spi_model *model = NULL;
    int result = spi_nand_model_create(chip, settings_text(&request->settings, "part"), &model, error);
    if (result < 0)
        return result;
    result = spi_read_settings(&request->settings, &model->bus, error);
    if (result < 0) {
        model->bus.ops->close(&model->bus);
        return result;
    }
    return spi_nand_open(&model->bus, request, driver, error);
}

const struct driver_simulation spi_nand_simulation = {
    .presets = "nand", .settings = "part,lanes,transfer", .open = open_simulation};
