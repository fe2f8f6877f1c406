#include "hal/drivers/spi_nand/commands.h"

#include <sys/param.h>

#define TIMEOUT (400 * MILLISECOND)

/* No chip is quicker than these, so there is no use in polling sooner. */
#define QUICKEST_READ (25 * MICROSECOND)
#define QUICKEST_PROGRAM (200 * MICROSECOND)
#define QUICKEST_ERASE MILLISECOND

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
    BLOCK_ERASE = 0xD8,
    RESET = 0xFF,
};

enum { STATUS_WRITE_ENABLED = 1 << 1, STATUS_ERASE_FAILED = 1 << 2, STATUS_PROGRAM_FAILED = 1 << 3 };

enum {
    CONFIGURE_QUAD = 1 << 0,
    CONFIGURE_BUFFER = 1 << 3,
    CONFIGURE_ECC = 1 << 4,
    CONFIGURE_OTP = 1 << 6,
    CONFIGURE_OTP_LOCK = 1 << 7, /* Permanent. */
};

enum { ROW_SIZE = 3, COLUMN_SIZE = 2, PLANE_SHIFT = 12, NO_LOCKS = 0x00 };

static struct spi_header feature_header(uint8_t opcode, enum spi_nand_feature feature)
{
    return spi_addressed(opcode, feature, 1, 0);
}

int spi_nand_get_feature(const struct spi_nand *nand, enum spi_nand_feature feature)
{
    return spi_query(nand->bus, feature_header(GET_FEATURE, feature));
}

/* Returns the value that the register then holds. */
static int set_feature(const struct spi_nand *nand, enum spi_nand_feature feature, uint8_t value)
{
    const int result = spi_send(nand->bus, feature_header(SET_FEATURE, feature), &value, 1);
    return result < 0 ? result : spi_nand_get_feature(nand, feature);
}

/* Sends a command that makes the chip busy, and returns the status that it ends with. */
static int run(const struct spi_nand *nand, struct spi_header header, uint64_t quickest)
{
    const int result = spi_order(nand->bus, header);
    return result < 0 ? result
                      : spi_wait(nand->bus, feature_header(GET_FEATURE, SPI_NAND_STATUS), quickest, TIMEOUT);
}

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

/* Returns `otherwise` if the chip still gives its ID. */
static int unless_gone(const struct spi_nand *nand, int otherwise)
{
    uint8_t id[SPI_NAND_ID_SIZE];
    const struct spi_nand_part *part = NULL;
    const int result = spi_nand_identify(nand->bus, id, &part);
    if (result < 0)
        return result;
    return part == nand->part ? otherwise : -ENODEV;
}

/* Takes the configuration register as it was read. One of all zeros is also what an absent chip gives. */
static int check_configuration(const struct spi_nand *nand, int found)
{
    if (found < 0)
        return found;
    if (found != nand->configuration)
        return unless_gone(nand, -ECOMM);
    return found == 0 ? unless_gone(nand, 0) : 0;
}

static int configure(struct spi_nand *nand, uint8_t configuration)
{
    nand->configuration = configuration;
    return check_configuration(nand, set_feature(nand, SPI_NAND_CONFIGURATION, configuration));
}

static int select_view(struct spi_nand *nand, enum spi_nand_view view)
{
    static const uint8_t bits[] = {[SPI_NAND_CORRECTED] = CONFIGURE_ECC,
                                   [SPI_NAND_RAW] = 0,
                                   [SPI_NAND_OTP] = CONFIGURE_ECC | CONFIGURE_OTP};
    const uint8_t wanted = (uint8_t)((nand->configuration & ~(CONFIGURE_ECC | CONFIGURE_OTP)) | bits[view]);
    return wanted == nand->configuration ? 0 : configure(nand, wanted);
}

/* The configuration's other bits differ by maker, and are kept. */
static int set_up(struct spi_nand *nand)
{
    int found = spi_nand_get_feature(nand, SPI_NAND_CONFIGURATION);
    if (found < 0)
        return found;
    if (nand->part->quirks & SPI_NAND_BUFFER_MODE)
        found |= CONFIGURE_BUFFER;
    if (nand->part->quirks & SPI_NAND_QUAD_ENABLE &&
        (nand->read == SPI_NAND_READ_X4 || nand->load_lanes == 4))
        found |= CONFIGURE_QUAD;
    const int result =
        configure(nand, (uint8_t)((found | CONFIGURE_ECC) & ~(CONFIGURE_OTP | CONFIGURE_OTP_LOCK)));
    if (result < 0 || !nand->writable)
        return result;
    const int locks = set_feature(nand, SPI_NAND_LOCKS, NO_LOCKS);
    return locks <= 0 ? locks : unless_gone(nand, -EROFS);
}

static int reset(const struct spi_nand *nand)
{
    const int status = run(nand, spi_opcode(RESET), 0);
    return status < 0 ? status : 0;
}

int spi_nand_probe(struct spi_nand *nand, struct spi_bus *bus, bool writable, struct tephra_error *error)
{
    static const enum spi_nand_read reads[] = {
        [1] = SPI_NAND_READ_X1, [2] = SPI_NAND_READ_X2, [4] = SPI_NAND_READ_X4};
    *nand = (struct spi_nand){.bus = bus,
                              .writable = writable,
                              .read = reads[bus->in_lanes],
                              .load_lanes = bus->out_lanes == 4 ? 4 : 1};
    uint8_t id[SPI_NAND_ID_SIZE];
    int result = reset(nand);
    if (result == 0)
        result = spi_nand_identify(bus, id, &nand->part);
    if (result != 0)
        return spi_fail(error, result);
    if (!nand->part)
        return fail(
            error, -EMEDIUMTYPE,
            "the chip with ID %02X %02X %02X is not a known SPI NAND; if it is NOR, name it with spinor:",
            id[0], id[1], id[2]);
    result = set_up(nand);
    if (result == -EROFS)
        return fail(error, result,
                    "locked: the chip keeps its blocks protected; check that its WP# pin is high");
    return result < 0 ? spi_fail(error, result) : 0;
}

int spi_nand_begin(struct spi_nand *nand, enum spi_nand_view view)
{
    int result = 0;
    if (nand->needs_reset) {
        result = reset(nand);
        if (result == 0)
            result = set_up(nand);
        /* A chip that has become locked can still be read, and a write will find the locks for itself. */
        if (result < 0 && result != -EROFS)
            return result;
        nand->needs_reset = false;
    }
    return select_view(nand, view);
}

static bool is_the_chips_answer(int result)
{
    return result >= 0 || result == -EBADMSG || result == -EIO || result == -EROFS;
}

int spi_nand_end(struct spi_nand *nand, int result)
{
    if (is_the_chips_answer(result)) {
        int trouble = check_configuration(nand, spi_nand_get_feature(nand, SPI_NAND_CONFIGURATION));
        if (trouble == 0)
            trouble = select_view(nand, SPI_NAND_CORRECTED);
        result = trouble < 0 ? trouble : result;
    }
    nand->needs_reset |= result < 0 && result != -EBADMSG;
    return result;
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

int spi_nand_fetch(const struct spi_nand *nand, uint32_t row)
{
    const int status = run(nand, spi_addressed(PAGE_READ, row, ROW_SIZE, 0), QUICKEST_READ);
    if (status < 0)
        return status;
    return nand->configuration & CONFIGURE_ECC ? spi_nand_corrections(nand->part, (uint8_t)status) : 0;
}

static uint32_t column_in_plane(const struct spi_nand *nand, uint32_t row, uint32_t column)
{
    const uint32_t plane = nand->part->quirks & SPI_NAND_TWO_PLANES ? row / SPI_NAND_PAGES_PER_BLOCK % 2 : 0;
    return column | plane << PLANE_SHIFT;
}

static struct spi_header read_header(const struct spi_nand *nand, enum spi_nand_read opcode, uint32_t column)
{
    const uint8_t code = (uint8_t)opcode;
    struct spi_header header = spi_addressed(code, column, COLUMN_SIZE, 1);
    if (opcode == SPI_NAND_READ_QUAD_IO) {
        header = spi_addressed(code, column, COLUMN_SIZE, nand->part->quad_io_dummies);
        header.address_lanes = 4;
    } else if (opcode == SPI_NAND_READ_DUAL_IO) {
        header.address_lanes = 2;
    } else if (nand->part->quirks & SPI_NAND_DUMMY_FIRST) {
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
    int result = 0;
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        piece = MIN(length - done, nand->bus->max_length);
        result = spi_receive(nand->bus, read_header(nand, opcode, column_in_plane(nand, row, column + done)),
                             data + done, piece);
    }
    return result;
}

static int send_to_cache(const struct spi_nand *nand, uint8_t opcode, uint32_t column, const uint8_t *data,
                         uint32_t length)
{
    struct spi_header header = spi_addressed(opcode, column, COLUMN_SIZE, 0);
    header.data_lanes = nand->load_lanes;
    return spi_send(nand->bus, header, data, length);
}

int spi_nand_amend(const struct spi_nand *nand, uint32_t row, uint32_t column, const uint8_t *data,
                   uint32_t length)
{
    int result = 0;
    for (uint32_t done = 0, piece; done < length && result == 0; done += piece) {
        piece = MIN(length - done, nand->bus->max_length);
        result = send_to_cache(nand, nand->load_lanes == 4 ? AMEND_X4 : AMEND,
                               column_in_plane(nand, row, column + done), data + done, piece);
    }
    return result;
}

/* Fills the whole cache, spare bytes too, since some chips keep what was there. */
static int load(const struct spi_nand *nand, uint32_t row, const uint8_t *raw)
{
    const uint32_t size = spi_nand_raw_size(nand);
    const uint32_t first = MIN(size, nand->bus->max_length);
    const int result = send_to_cache(nand, nand->load_lanes == 4 ? LOAD_X4 : LOAD,
                                     column_in_plane(nand, row, 0), raw, first);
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
        return locks == NO_LOCKS ? -EIO : -EROFS;
    return locks == NO_LOCKS ? 0 : unless_gone(nand, -ECOMM);
}

int spi_nand_execute(const struct spi_nand *nand, uint32_t row)
{
    const int status = run(nand, spi_addressed(PROGRAM_EXECUTE, row, ROW_SIZE, 0), QUICKEST_PROGRAM);
    return judge_change(nand, status, STATUS_PROGRAM_FAILED);
}

int spi_nand_program(const struct spi_nand *nand, uint32_t row, const uint8_t *raw)
{
    int result = spi_nand_allow_writing(nand, true);
    if (result == 0)
        result = load(nand, row, raw);
    return result < 0 ? result : spi_nand_execute(nand, row);
}

int spi_nand_erase(const struct spi_nand *nand, uint32_t block)
{
    int status = spi_nand_allow_writing(nand, true);
    if (status == 0)
        status = run(nand, spi_addressed(BLOCK_ERASE, spi_nand_row(block, 0), ROW_SIZE, 0), QUICKEST_ERASE);
    return judge_change(nand, status, STATUS_ERASE_FAILED);
}
