#include "hal/drivers/spi_nand/pages.h"

#include "ecc/bch.h"
#include "hal/drivers/stock.h"

#include <string.h>

enum { STEP_SIZE = 512 };

int spi_nand_pages_init(struct spi_nand_pages *pages, const struct spi_nand *nand)
{
    pages->nand = nand;
    pages->bch = NULL;
    if (!spi_nand_has(nand, SPI_NAND_NO_ECC))
        return 0;
    return bch_create(STEP_SIZE, nand->part->family->ecc->strength, ECC_FASTEST, &pages->bch);
}

void spi_nand_pages_free(struct spi_nand_pages *pages)
{
    bch_destroy(pages->bch);
}

/* On one lane it is the fast read: some chips allow 03 only at a lower clock, or from an even column. */
enum spi_nand_read spi_nand_usual_read(const struct spi_nand *nand)
{
    static const enum spi_nand_read reads[] = {
        [1] = SPI_NAND_READ_FAST, [2] = SPI_NAND_READ_X2, [4] = SPI_NAND_READ_X4};
    return reads[nand->read_lanes];
}

/* Takes the status after a fetch. A counter that contradicts it is not believed. */
static int chips_corrections(const struct spi_nand *nand, int status)
{
    const struct spi_nand_ecc *ecc = nand->part->family->ecc;
    const struct spi_nand_counter *counter = ecc->counter;
    const unsigned code = (unsigned)status >> ecc->code_shift & ecc->code_mask;
    const int most = ecc->corrections[code];
    if (most == 0)
        return code == 0 ? 0 : -EBADMSG;
    if (!counter || !(counter->codes & 1U << code))
        return most;
    const int value = spi_query(nand->bus, spi_addressed(counter->opcode, counter->address, 1, 0));
    if (value < 0)
        return value;
    const int count = counter->base + (value >> counter->shift & counter->mask);
    return count > 0 && count <= most ? count : most;
}

static uint8_t *parity_of(struct spi_nand_pages *pages, uint32_t step)
{
    const struct spi_nand_part *part = pages->nand->part;
    return pages->raw + part->page_size + SPI_NAND_MARK_SIZE +
           step * bch_parity_size(STEP_SIZE, part->family->ecc->strength);
}

/* All of the page is judged, as a chip's own ECC would, so a torn one is bad wherever it is read. */
static int read_and_correct(struct spi_nand_pages *pages, enum spi_nand_read opcode, uint32_t row,
                            uint32_t column, uint8_t *data, uint32_t length)
{
    const struct spi_nand *nand = pages->nand;
    int result = spi_nand_read_cache(nand, opcode, row, 0, pages->raw, spi_nand_raw_size(nand));
    if (result < 0)
        return result;
    for (uint32_t step = 0; step < nand->part->page_size / STEP_SIZE; step++)
        result = stock_worse_read(
            result, bch_correct(pages->bch, pages->raw + step * STEP_SIZE, parity_of(pages, step)));
    memcpy(data, pages->raw + column, length);
    return result;
}

int spi_nand_read_page_once(struct spi_nand_pages *pages, enum spi_nand_read opcode, uint32_t row,
                            uint32_t column, uint8_t *data, uint32_t length)
{
    const int status = spi_nand_fetch(pages->nand, row);
    if (status < 0)
        return status;
    if (pages->bch)
        return read_and_correct(pages, opcode, row, column, data, length);
    const int corrections = chips_corrections(pages->nand, status);
    if (corrections < 0 && corrections != -EBADMSG)
        return corrections;
    const int result = spi_nand_read_cache(pages->nand, opcode, row, column, data, length);
    return result < 0 ? result : corrections;
}

/* If the bus fails on the way, the next sequence's reset brings back the usual level. */
int spi_nand_read_page(struct spi_nand_pages *pages, uint32_t row, uint32_t column, uint8_t *data,
                       uint32_t length)
{
    const struct spi_nand *nand = pages->nand;
    const struct spi_nand_family *family = nand->part->family;
    const enum spi_nand_read opcode = spi_nand_usual_read(nand);
    int result = spi_nand_read_page_once(pages, opcode, row, column, data, length);
    if (result != -EBADMSG || family->retry_modes == 0)
        return result;
    for (uint8_t mode = 1; mode <= family->retry_modes && result == -EBADMSG; mode++) {
        result = spi_nand_require_feature(nand, SPI_NAND_RETRY_MODE, mode);
        if (result == 0)
            result = spi_nand_read_page_once(pages, opcode, row, column, data, length);
    }
    if (result < 0 && result != -EBADMSG)
        return result;
    const int restored = spi_nand_require_feature(nand, SPI_NAND_RETRY_MODE, 0);
    if (restored < 0)
        return restored;
    return result < 0 ? result : family->ecc->strength;
}

int spi_nand_start_page(struct spi_nand_pages *pages, uint32_t row, const uint8_t *data)
{
    const struct spi_nand_part *part = pages->nand->part;
    memcpy(pages->raw, data, part->page_size);
    memset(pages->raw + part->page_size, 0xFF, part->spare_size);
    for (uint32_t step = 0; pages->bch && step < part->page_size / STEP_SIZE; step++)
        bch_encode(pages->bch, data + step * STEP_SIZE, parity_of(pages, step));
    return spi_nand_start_program(pages->nand, row, pages->raw);
}

int spi_nand_write_mark(struct spi_nand_pages *pages, uint32_t block)
{
    memset(pages->raw, 0xFF, sizeof pages->raw);
    memset(pages->raw + pages->nand->part->page_size, 0x00, SPI_NAND_MARK_SIZE);
    return spi_nand_program(pages->nand, spi_nand_row(pages->nand, block, 0), pages->raw);
}
