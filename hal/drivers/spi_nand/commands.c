#include "hal/drivers/spi_nand/commands.h"

#include <sys/param.h>

/* No chip is quicker, so there is no use in polling sooner. */
#define QUICKEST_READ (25 * MICROSECOND)

enum opcode {
    LOAD = 0x02,
    WRITE_DISABLE = 0x04,
    WRITE_ENABLE = 0x06,
    GET_FEATURE = 0x0F,
    PROGRAM_EXECUTE = 0x10,
    PAGE_READ = 0x13,
    SET_FEATURE = 0x1F,
    LOAD_X4 = 0x32,
    AMEND_X4 = 0x34,
    AMEND = 0x84,
    READ_ID = 0x9F,
    SELECT_DIE = 0xC2,
    BLOCK_ERASE = 0xD8,
    RESET = 0xFF,
};

enum { STATUS_BUSY = 1 << 0, STATUS_OF_NO_CHIP = 0xFF };
enum { STATUS_WRITE_ENABLED = 1 << 1, STATUS_ERASE_FAILED = 1 << 2, STATUS_PROGRAM_FAILED = 1 << 3 };

enum { ROW_SIZE = 3, COLUMN_SIZE = 2, DIE_SHIFT = 6 };

static struct spi_header feature_header(uint8_t opcode, enum spi_nand_feature feature)
{
    return spi_addressed(opcode, feature, 1, 0);
}

int spi_nand_get_feature(const struct spi_nand *nand, enum spi_nand_feature feature)
{
    return spi_query(nand->bus, feature_header(GET_FEATURE, feature));
}

int spi_nand_set_feature(const struct spi_nand *nand, enum spi_nand_feature feature, uint8_t value)
{
    const int result = spi_send(nand->bus, feature_header(SET_FEATURE, feature), &value, 1);
    return result < 0 ? result : spi_nand_get_feature(nand, feature);
}

int spi_nand_require_feature(const struct spi_nand *nand, enum spi_nand_feature feature, uint8_t value)
{
    const int found = spi_nand_set_feature(nand, feature, value);
    if (found < 0)
        return found;
    return found == value ? 0 : spi_nand_unless_gone(nand, -ECOMM);
}

int spi_nand_wait(const struct spi_nand *nand, uint64_t quickest)
{
    return spi_wait(nand->bus, feature_header(GET_FEATURE, SPI_NAND_STATUS), quickest, SPI_NAND_TIMEOUT);
}

/* Sends a command that makes the chip busy, and returns the status that it ends with. */
static int run(const struct spi_nand *nand, struct spi_header header, uint64_t quickest)
{
    const int result = spi_order(nand->bus, header);
    return result < 0 ? result : spi_nand_wait(nand, quickest);
}

int spi_nand_reset(const struct spi_nand *nand)
{
    const int status = run(nand, spi_opcode(RESET), 0);
    return MIN(status, 0);
}

/* Some chips want a dummy byte before the ID and some the address 0, which are the same on the wire. */
int spi_nand_identify(struct spi_bus *bus, uint8_t *id, const struct spi_nand_part **part)
{
    int result = spi_receive(bus, spi_addressed(READ_ID, 0, 0, 1), id, SPI_NAND_ID_SIZE);
    if (result < 0)
        return result;
    *part = spi_nand_part_of(id, 1);
    if (*part)
        return 0;
    uint8_t undelayed[SPI_NAND_ID_SIZE];
    result = spi_receive(bus, spi_opcode(READ_ID), undelayed, sizeof undelayed);
    if (result < 0)
        return result;
    *part = spi_nand_part_of(undelayed, 0);
    return *part || !spi_is_silence(id, SPI_NAND_ID_SIZE) ? 0 : -ENODEV;
}

int spi_nand_unless_gone(const struct spi_nand *nand, int otherwise)
{
    uint8_t id[SPI_NAND_ID_SIZE];
    const struct spi_nand_part *part = NULL;
    const int result = spi_nand_identify(nand->bus, id, &part);
    if (result < 0)
        return result;
    return part == nand->part ? otherwise : -ENODEV;
}

int spi_nand_select_die(struct spi_nand *nand, unsigned die)
{
    nand->die = (uint8_t)die;
    if (spi_nand_has(nand, SPI_NAND_DIE_BY_COMMAND))
        return spi_send(nand->bus, spi_opcode(SELECT_DIE), &nand->die, 1);
    if (spi_nand_has(nand, SPI_NAND_DIE_BY_FEATURE))
        return spi_nand_require_feature(nand, SPI_NAND_DIE, (uint8_t)(die << DIE_SHIFT));
    return 0;
}

int spi_nand_allow_writing(const struct spi_nand *nand, bool allowed)
{
    int status = spi_order(nand->bus, spi_opcode(allowed ? WRITE_ENABLE : WRITE_DISABLE));
    if (status == 0)
        status = spi_nand_get_feature(nand, SPI_NAND_STATUS);
    if (status < 0)
        return status;
    return (bool)(status & STATUS_WRITE_ENABLED) == allowed ? 0 : -EROFS;
}

/* The chip counts rows from the start of the selected die. */
static struct spi_header row_header(const struct spi_nand *nand, uint8_t opcode, uint32_t row)
{
    return spi_addressed(opcode, row % spi_nand_row(nand, spi_nand_die_blocks(nand), 0), ROW_SIZE, 0);
}

int spi_nand_fetch(const struct spi_nand *nand, uint32_t row)
{
    const int status = run(nand, row_header(nand, PAGE_READ, row), QUICKEST_READ);
    return status > 0 && spi_nand_has(nand, SPI_NAND_LATE_STATUS) ? spi_nand_wait(nand, 0) : status;
}

/* Odd blocks are in the second plane, whose bit lies above those that a page and its spare bytes need. */
static uint32_t plane_bit(const struct spi_nand *nand, uint32_t row, enum spi_nand_quirk where)
{
    const struct spi_nand_part *part = nand->part;
    return spi_nand_has(nand, where) && row / part->pages_per_block % 2 ? 2U * part->page_size : 0;
}

static struct spi_header read_header(const struct spi_nand *nand, enum spi_nand_read opcode, uint32_t column)
{
    const uint8_t code = (uint8_t)opcode;
    struct spi_header header = spi_addressed(code, column, COLUMN_SIZE, 1);
    if (opcode == SPI_NAND_READ_QUAD_IO) {
        header = spi_addressed(code, column, COLUMN_SIZE, nand->part->family->quad_io_dummies);
        header.address_lanes = 4;
    } else if (opcode == SPI_NAND_READ_DUAL_IO) {
        header = spi_addressed(code, column, COLUMN_SIZE, nand->part->family->dual_io_dummies);
        header.address_lanes = 2;
    } else if (spi_nand_has(nand, SPI_NAND_DUMMY_FIRST)) {
        header = spi_addressed(code, column, 1 + COLUMN_SIZE, opcode == SPI_NAND_READ_X1 ? 0 : 1);
    }
    header.data_lanes = opcode == SPI_NAND_READ_X4   ? 4
                        : opcode == SPI_NAND_READ_X2 ? 2
                                                     : header.address_lanes;
    return header;
}

int spi_nand_read_cache(const struct spi_nand *nand, enum spi_nand_read opcode, uint32_t row, uint32_t column,
                        uint8_t *data, uint32_t length)
{
    const uint32_t start = column | plane_bit(nand, row, SPI_NAND_PLANE_IN_READS);
    const uint32_t most = nand->bus->max_length & ~1U; /* On some chips command 03 needs an even column. */
    int result = 0;
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        piece = MIN(length - done, most);
        result = spi_receive(nand->bus, read_header(nand, opcode, start + done), data + done, piece);
    }
    return result;
}

static int send_to_cache(const struct spi_nand *nand, uint8_t opcode, uint32_t row, uint32_t column,
                         const uint8_t *data, uint32_t length)
{
    struct spi_header header =
        spi_addressed(opcode, column | plane_bit(nand, row, SPI_NAND_PLANE_IN_LOADS), COLUMN_SIZE, 0);
    header.data_lanes = nand->load_lanes;
    return spi_send(nand->bus, header, data, length);
}

int spi_nand_amend(const struct spi_nand *nand, uint32_t row, uint32_t column, const uint8_t *data,
                   uint32_t length)
{
    int result = 0;
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        piece = MIN(length - done, nand->bus->max_length);
        result = send_to_cache(nand, nand->load_lanes == 4 ? AMEND_X4 : AMEND, row, column + done,
                               data + done, piece);
    }
    return result;
}

/* Fills the whole cache, spare bytes too, since some chips keep what was there. */
static int load(const struct spi_nand *nand, uint32_t row, const uint8_t *raw)
{
    const uint32_t size = spi_nand_raw_size(nand);
    const uint32_t first = MIN(size, nand->bus->max_length);
    const int result = send_to_cache(nand, nand->load_lanes == 4 ? LOAD_X4 : LOAD, row, 0, raw, first);
    return result < 0 ? result : spi_nand_amend(nand, row, first, raw + first, size - first);
}

/* A locked block sets the same bits as a worn one. A chip that restarted in the middle sets none, but is
 * locked. */
static int judge_change(const struct spi_nand *nand, int status, int failure_bit)
{
    if (status < 0)
        return status;
    const int locks = spi_nand_get_feature(nand, SPI_NAND_LOCKS);
    if (locks < 0)
        return locks;
    if (status & failure_bit)
        return locks == SPI_NAND_NO_LOCKS ? -EIO : -EROFS;
    return locks == SPI_NAND_NO_LOCKS ? 0 : spi_nand_unless_gone(nand, -ECOMM);
}

int spi_nand_execute(const struct spi_nand *nand, uint32_t row)
{
    const int status = run(nand, row_header(nand, PROGRAM_EXECUTE, row), SPI_NAND_QUICKEST_PROGRAM);
    return judge_change(nand, status, STATUS_PROGRAM_FAILED);
}

int spi_nand_start_program(const struct spi_nand *nand, uint32_t row, const uint8_t *raw)
{
    int result = spi_nand_allow_writing(nand, true);
    if (result == 0)
        result = load(nand, row, raw);
    return result < 0 ? result : spi_order(nand->bus, row_header(nand, PROGRAM_EXECUTE, row));
}

int spi_nand_program(const struct spi_nand *nand, uint32_t row, const uint8_t *raw)
{
    const int result = spi_nand_start_program(nand, row, raw);
    return result < 0
               ? result
               : judge_change(nand, spi_nand_wait(nand, SPI_NAND_QUICKEST_PROGRAM), STATUS_PROGRAM_FAILED);
}

int spi_nand_start_erase(const struct spi_nand *nand, uint32_t block)
{
    const int result = spi_nand_allow_writing(nand, true);
    return result < 0 ? result
                      : spi_order(nand->bus, row_header(nand, BLOCK_ERASE, spi_nand_row(nand, block, 0)));
}

int spi_nand_poll_change(const struct spi_nand *nand, bool is_erase)
{
    const int status = spi_nand_get_feature(nand, SPI_NAND_STATUS);
    if (status > 0 && status & STATUS_BUSY)
        return status == STATUS_OF_NO_CHIP ? -ENODEV : 1;
    return judge_change(nand, status, is_erase ? STATUS_ERASE_FAILED : STATUS_PROGRAM_FAILED);
}
