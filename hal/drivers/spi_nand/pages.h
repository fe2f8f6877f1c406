/* Pages of SPI NAND with their errors corrected: by the chip, or here if it has no ECC. Every read and write
 * belongs within a sequence.
 *
 * Where the driver corrects, the spare bytes hold the bad mark and then the BCH parity of each 512 bytes. */
#ifndef HAL_DRIVERS_SPI_NAND_PAGES_H
#define HAL_DRIVERS_SPI_NAND_PAGES_H

#include "hal/drivers/spi_nand/commands.h"

/* The first spare bytes of a page. */
enum { SPI_NAND_MARK_SIZE = 2 };

struct spi_nand_pages {
    const struct spi_nand *nand;
    struct bch *bch; /* NULL if the chip corrects. */
    uint8_t raw[SPI_NAND_MAX_RAW_PAGE];
};

/* `nand` must outlive them. -ENOMEM. */
int spi_nand_pages_init(struct spi_nand_pages *pages, const struct spi_nand *nand);
void spi_nand_pages_free(struct spi_nand_pages *pages);

/* The widest read that sends its column on one lane. */
enum spi_nand_read spi_nand_usual_read(const struct spi_nand *nand);

/* Both return the bits corrected in the worst step, never too few, or -EBADMSG with `data` still filled. The
 * second tries the chip's other read levels too, and counts a page that needed one as at the ECC's limit. */
int spi_nand_read_page_once(struct spi_nand_pages *pages, enum spi_nand_read opcode, uint32_t row,
                            uint32_t column, uint8_t *data, uint32_t length);
int spi_nand_read_page(struct spi_nand_pages *pages, uint32_t row, uint32_t column, uint8_t *data,
                       uint32_t length);

/* spi_nand_poll_change tells how it ends. */
int spi_nand_start_page(struct spi_nand_pages *pages, uint32_t row, const uint8_t *data);

/* Programs a bad mark into the block's first page, and leaves its other bytes as they are. */
int spi_nand_write_mark(struct spi_nand_pages *pages, uint32_t block);

#endif
