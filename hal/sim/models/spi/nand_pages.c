/* The pages of the SPI NAND model: between the bus, the cache and the cells. */
#include "hal/blank.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/models/spi/nand_state.h"

#include <string.h>

enum { ARRAY_NANOSECONDS_PER_BYTE = 25, MARK_SIZE = 2, OTP_PAGES = 4 };

/* A read at the wrong level gets this many bytes inverted, which is beyond any part's ECC. */
enum { MISREAD_BYTES = 16 };

static uint32_t page_size(const struct nand_model *nand)
{
    return nand->spec->geometry.page_size;
}

static uint32_t pages_per_block(const struct nand_model *nand)
{
    return nand->spec->geometry.block_size / page_size(nand);
}

/* The bit above those that a page and its spare bytes need. */
static uint32_t plane_bit(const struct nand_model *nand)
{
    return nand->part->planes == MODELLED_ONE_PLANE ? 0 : 2 * page_size(nand);
}

/* A row counts from the start of its die, and a block from that of the emulated chip. */
static int take_row(const struct nand_model *nand, const struct spi_message *message, uint32_t *block,
                    uint32_t *page)
{
    const uint32_t row = spi_model_number(message, 1, 3);
    const uint32_t block_count = nand->spec->geometry.block_count;
    const uint32_t die_blocks = nand->part->dies == MODELLED_ONE_DIE ? block_count : block_count / MOST_DIES;
    const uint32_t first_block = (uint32_t)(nand->die - nand->dies) * die_blocks;
    const bool is_otp = nand->die->configuration & OTP;
    *block = first_block + (is_otp ? die_blocks - 1 : row / pages_per_block(nand));
    *page = row % pages_per_block(nand);
    if (row >= (is_otp ? OTP_PAGES : (die_blocks - nand->spec->hidden_last) * pages_per_block(nand)))
        return refuse(nand, "row %06X is out of range", row);
    return 0;
}

static void work_on_page(struct nand_model *nand, uint32_t nanoseconds)
{
    spi_model_become_busy(&nand->base, nanoseconds + nand->raw_size * ARRAY_NANOSECONDS_PER_BYTE);
}

/* Where the factory may mark one of several pages, it takes each in turn from block to block. */
static void move_factory_mark(struct nand_model *nand, uint32_t block, uint32_t page)
{
    static const uint32_t choices[] = {
        [MODELLED_MARK_IN_0] = 1, [MODELLED_MARK_IN_0_OR_1] = 2, [MODELLED_MARK_IN_0_1_OR_LAST] = 3};
    const uint32_t choice = block % choices[nand->family->marks];
    const uint32_t marked_page = choice == 2 ? pages_per_block(nand) - 1 : choice;
    if (choice > 0 && chip_block_info(nand->base.chip, block).factory_bad)
        memset(nand->die->cache + page_size(nand), page == marked_page ? 0x00 : 0xFF, MARK_SIZE);
}

int nand_model_page_read(struct nand_model *nand, const struct spi_message *message)
{
    struct nand_die *die = nand->die;
    uint32_t block, page;
    int result = take_row(nand, message, &block, &page);
    if (result == 0)
        result = chip_read_page(nand->base.chip, block, page, die->cache);
    if (result < 0)
        return result;
    move_factory_mark(nand, block, page);
    for (size_t i = 0; die->retry_mode != nand->best_retry_mode && i < MISREAD_BYTES; i++)
        die->cache[i] ^= 0xFF;
    die->cache_is_odd = block % 2 && !(die->configuration & OTP);
    /* With the ECC off its bits mean nothing, and are left as they were. */
    if (nand_model_ecc_is_on(nand))
        nand_model_report_corrections(nand, chip_correct_page(nand->base.chip, die->cache));
    die->status &= (uint8_t)~WRITE_ENABLED;
    work_on_page(nand, nand->spec->timings.read);
    return 0;
}

/* Returns the place in the cache of the message's data. `plane` is the column's bit for one, or 0. */
static int check_column(const struct nand_model *nand, const struct spi_message *message, uint32_t column,
                        uint32_t plane)
{
    const uint32_t start = column & ~plane;
    if (start + message->length > nand->raw_size)
        return refuse(nand, "%zu bytes at column %04X are out of range", message->length, column);
    if ((column & plane) != (nand->die->cache_is_odd ? plane : 0))
        return refuse(nand, "column %04X names the wrong plane", column);
    return (int)start;
}

int nand_model_read_cache(struct nand_model *nand, const struct spi_message *message)
{
    const struct nand_die *die = nand->die;
    if (nand->family->has_buffer_bit && !(die->configuration & BUFFER))
        return refuse(nand, "a read with BUF clear, which ignores the column");
    if (die->configuration & nand->family->continuous_bit)
        return refuse(nand, "a continuous read, which ignores the column");
    const uint32_t column =
        spi_model_number(message, 1, nand_model_has_dummy_first(nand, &message->header) ? 3 : 2);
    if (nand->family->has_dummy_before_column && message->header.bytes[0] == 0x03 && column % 2)
        return refuse(nand, "command 03 at an odd column");
    const bool names_plane = nand->part->planes == MODELLED_PLANE_IN_EVERY_COLUMN;
    const int start = check_column(nand, message, column, names_plane ? plane_bit(nand) : 0);
    if (start < 0)
        return start;
    memcpy(message->in, die->cache + start, message->length);
    return 0;
}

static int require_writing(const struct nand_model *nand, const struct spi_message *message)
{
    if (nand->die->configuration & OTP)
        return refuse(nand, "command %02X would change the OTP area", message->header.bytes[0]);
    if (!(nand->die->status & WRITE_ENABLED))
        return refuse(nand, "command %02X without write enable", message->header.bytes[0]);
    return 0;
}

int nand_model_amend(struct nand_model *nand, const struct spi_message *message)
{
    int start = require_writing(nand, message);
    if (start == 0)
        start = check_column(nand, message, spi_model_number(message, 1, 2), plane_bit(nand));
    if (start < 0)
        return start;
    memcpy(nand->die->cache + start, message->out, message->length);
    return 0;
}

int nand_model_load(struct nand_model *nand, const struct spi_message *message)
{
    nand->die->cache_is_odd = spi_model_number(message, 1, 2) & plane_bit(nand);
    return nand_model_amend(nand, message);
}

static int take_row_to_change(const struct nand_model *nand, const struct spi_message *message,
                              uint32_t *block, uint32_t *page)
{
    const int result = require_writing(nand, message);
    return result < 0 ? result : take_row(nand, message, block, page);
}

/* A failure bit that is also part of the ECC's code has to be cleared by the operation that it reports. */
static int finish_change(struct nand_model *nand, int result, uint8_t failure_bit)
{
    struct nand_die *die = nand->die;
    die->status &= (uint8_t) ~(WRITE_ENABLED | (nand->family->ecc_code_from_bit_2 ? failure_bit : 0));
    if (result != -EIO)
        return result;
    die->status |= failure_bit;
    return 0;
}

int nand_model_program(struct nand_model *nand, const struct spi_message *message)
{
    struct nand_die *die = nand->die;
    uint32_t block = 0, page = 0;
    const int result = take_row_to_change(nand, message, &block, &page);
    if (result < 0)
        return result;
    if (plane_bit(nand) && die->cache_is_odd != (block % 2 == 1))
        return refuse(nand, "block %u is programmed from the other plane's cache", block);
    if (!bytes_are_blank(die->cache + page_size(nand), MARK_SIZE) &&
        !bytes_are_blank(die->cache, page_size(nand)))
        return refuse(nand, "the data for block %u carries a bad mark, left over in the cache", block);
    if (nand_model_ecc_is_on(nand))
        chip_encode_page(nand->base.chip, die->cache);
    work_on_page(nand, nand->spec->timings.program);
    return finish_change(nand,
                         die->locks ? -EIO : chip_program_page(nand->base.chip, block, page, die->cache),
                         PROGRAM_FAILED);
}

int nand_model_erase(struct nand_model *nand, const struct spi_message *message)
{
    uint32_t block = 0, page = 0;
    const int result = take_row_to_change(nand, message, &block, &page);
    if (result < 0)
        return result;
    spi_model_become_busy(&nand->base, nand->spec->timings.erase);
    return finish_change(nand, nand->die->locks ? -EIO : chip_erase(nand->base.chip, block), ERASE_FAILED);
}
