/* The commands of SPI NAND. A row is a page's number over the whole chip, and a column a byte's within the
 * page and its spare bytes. A row or block must be in the selected die. Errors are those of hal/flash.h. */
#ifndef HAL_DRIVERS_SPI_NAND_COMMANDS_H
#define HAL_DRIVERS_SPI_NAND_COMMANDS_H

#include "hal/bus/spi.h"
#include "hal/drivers/spi_nand/part.h"

#define SPI_NAND_TIMEOUT (400 * MILLISECOND)

/* No chip is quicker than these, so there is no use in polling sooner. */
#define SPI_NAND_QUICKEST_PROGRAM (200 * MICROSECOND)
#define SPI_NAND_QUICKEST_ERASE MILLISECOND

/* Every chip has the first three. */
enum spi_nand_feature {
    SPI_NAND_LOCKS = 0xA0,
    SPI_NAND_CONFIGURATION = 0xB0,
    SPI_NAND_STATUS = 0xC0,
    SPI_NAND_RETRY_MODE = 0x70,
    SPI_NAND_ECC_SWITCH = 0x90,
    SPI_NAND_DIE = 0xD0,
};

enum { SPI_NAND_NO_LOCKS = 0x00 };

/* The opcodes that read the chip's cache. The last two send the column on several lanes too. */
enum spi_nand_read {
    SPI_NAND_READ_X1 = 0x03,
    SPI_NAND_READ_FAST = 0x0B,
    SPI_NAND_READ_X2 = 0x3B,
    SPI_NAND_READ_X4 = 0x6B,
    SPI_NAND_READ_DUAL_IO = 0xBB,
    SPI_NAND_READ_QUAD_IO = 0xEB,
};

struct spi_nand {
    struct spi_bus *bus;
    const struct spi_nand_part *part;
    bool writable;
    uint8_t read_lanes, load_lanes; /* The most that both the bus and the chip allow. A load has 1 or 4. */
    bool needs_reset;
    uint8_t die;                               /* As last selected. */
    uint8_t configurations[SPI_NAND_MAX_DIES]; /* As last set. */
};

int spi_nand_reset(const struct spi_nand *nand);

/* Returns the status once the chip is not busy. The first look comes after `quickest` nanoseconds. */
int spi_nand_wait(const struct spi_nand *nand, uint64_t quickest);

/* Both return the value that the register then holds. */
int spi_nand_get_feature(const struct spi_nand *nand, enum spi_nand_feature feature);
int spi_nand_set_feature(const struct spi_nand *nand, enum spi_nand_feature feature, uint8_t value);

/* Sets a register, and fails unless it takes the value. */
int spi_nand_require_feature(const struct spi_nand *nand, enum spi_nand_feature feature, uint8_t value);

/* Returns 0 with the chip's ID, and NULL in *part if it is unknown. */
int spi_nand_identify(struct spi_bus *bus, uint8_t *id, const struct spi_nand_part **part);

/* Returns `otherwise` if the chip still gives its ID. */
int spi_nand_unless_gone(const struct spi_nand *nand, int otherwise);

/* Sends nothing to a chip that has only die 0. */
int spi_nand_select_die(struct spi_nand *nand, unsigned die);

/* Sets or clears the write enable latch, and checks it. */
int spi_nand_allow_writing(const struct spi_nand *nand, bool allowed);

/* Brings a page into the cache. Returns the status. */
int spi_nand_fetch(const struct spi_nand *nand, uint32_t row);

int spi_nand_read_cache(const struct spi_nand *nand, enum spi_nand_read opcode, uint32_t row, uint32_t column,
                        uint8_t *data, uint32_t length);

/* These two need writing allowed. The first changes a part of the cache, and the second programs it. */
int spi_nand_amend(const struct spi_nand *nand, uint32_t row, uint32_t column, const uint8_t *data,
                   uint32_t length);
int spi_nand_execute(const struct spi_nand *nand, uint32_t row);

/* Allows writing, loads and executes. */
int spi_nand_program(const struct spi_nand *nand, uint32_t row, const uint8_t *raw);

/* These two do not wait. The third returns 1 while the chip is busy with either, and then its result. */
int spi_nand_start_program(const struct spi_nand *nand, uint32_t row, const uint8_t *raw);
int spi_nand_start_erase(const struct spi_nand *nand, uint32_t block);
int spi_nand_poll_change(const struct spi_nand *nand, bool is_erase);

static inline bool spi_nand_has(const struct spi_nand *nand, unsigned any_of_quirks)
{
    return spi_nand_part_has(nand->part, any_of_quirks) != 0;
}

static inline bool spi_nand_reads_raw(const struct spi_nand *nand)
{
    return !spi_nand_has(nand, SPI_NAND_ECC_STAYS_ON | SPI_NAND_ECC_IN_FEATURE);
}

static inline unsigned spi_nand_die_count(const struct spi_nand *nand)
{
    return spi_nand_has(nand, SPI_NAND_DIE_BY_COMMAND | SPI_NAND_DIE_BY_FEATURE) ? SPI_NAND_MAX_DIES : 1;
}

static inline uint32_t spi_nand_die_blocks(const struct spi_nand *nand)
{
    return nand->part->block_count / spi_nand_die_count(nand);
}

static inline uint32_t spi_nand_row(const struct spi_nand *nand, uint32_t block, uint32_t page)
{
    return block * nand->part->pages_per_block + page;
}

static inline uint32_t spi_nand_raw_size(const struct spi_nand *nand)
{
    return (uint32_t)nand->part->page_size + nand->part->spare_size;
}

#endif
