#include "hal/drivers/spi_nand/marks.h"

#include "hal/blank.h"
#include "hal/drivers/spi_nand/sequence.h"

#include <stdlib.h>
#include <sys/param.h>

enum mark { MARK_UNREAD, MARK_GOOD, MARK_BAD };

int spi_nand_marks_init(struct spi_nand_marks *marks, struct spi_nand *nand, struct spi_nand_pages *pages)
{
    *marks = (struct spi_nand_marks){nand, pages, calloc(nand->part->block_count, 1)};
    return marks->known ? 0 : -ENOMEM;
}

void spi_nand_marks_free(struct spi_nand_marks *marks)
{
    free(marks->known);
}

int spi_nand_read_uncorrected(struct spi_nand *nand, uint32_t block, uint32_t page, uint32_t column,
                              uint8_t *data, uint32_t length)
{
    const uint32_t row = spi_nand_row(nand, block, page);
    int result = spi_nand_begin(nand, block, SPI_NAND_RAW);
    if (result == 0)
        result = spi_nand_fetch(nand, row);
    if (result >= 0)
        result = spi_nand_read_cache(nand, spi_nand_usual_read(nand), row, column, data, length);
    return spi_nand_end(nand, result);
}

static int read_mark(struct spi_nand *nand, uint32_t block)
{
    uint32_t pages[3] = {0};
    size_t count = 1;
    if (spi_nand_has(nand, SPI_NAND_MARK_IN_PAGE_1))
        pages[count++] = 1;
    if (spi_nand_has(nand, SPI_NAND_MARK_IN_LAST_PAGE))
        pages[count++] = nand->part->pages_per_block - 1U;
    for (size_t i = 0; i < count; i++) {
        uint8_t mark[SPI_NAND_MARK_SIZE] = {0};
        const int result =
            spi_nand_read_uncorrected(nand, block, pages[i], nand->part->page_size, mark, sizeof mark);
        if (result < 0)
            return result;
        if (!bytes_are_blank(mark, sizeof mark))
            return MARK_BAD;
    }
    return MARK_GOOD;
}

bool spi_nand_mark_is_known(const struct spi_nand_marks *marks, uint32_t block)
{
    return marks->known[block] != MARK_UNREAD;
}

int spi_nand_is_bad(struct spi_nand_marks *marks, uint32_t block)
{
    const int mark =
        spi_nand_mark_is_known(marks, block) ? marks->known[block] : read_mark(marks->nand, block);
    if (mark < 0)
        return mark;
    marks->known[block] = (uint8_t)mark;
    return mark == MARK_BAD;
}

static int write_mark(const struct spi_nand_marks *marks, uint32_t block)
{
    const int result = spi_nand_begin(marks->nand, block, SPI_NAND_RAW);
    return spi_nand_end(marks->nand, result < 0 ? result : spi_nand_write_mark(marks->pages, block));
}

/* A worn block may report a failure and take the mark all the same, so reading it back decides. */
int spi_nand_mark_bad(struct spi_nand_marks *marks, uint32_t block)
{
    int bad = spi_nand_is_bad(marks, block);
    if (bad != 0)
        return MIN(bad, 0);
    marks->known[block] = MARK_UNREAD;
    const int result = write_mark(marks, block);
    if (result < 0 && result != -EIO)
        return result;
    bad = spi_nand_is_bad(marks, block);
    return bad == 0 ? -EIO : MIN(bad, 0);
}
