#include "hal/drivers/spi_nand/part.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { GIGADEVICE = 0xC8, CONTINUATION = 0x7F };

/* ESMT and ISSI use GigaDevice's maker's byte and some of its devices' too. Only the 7F that follows tells
 * their chips apart, also those that are not in the table. */
static bool has_id(const struct spi_nand_part *part, const uint8_t *id)
{
    const bool is_lookalike = part->id_size == 2 && id[0] == GIGADEVICE && id[2] == CONTINUATION;
    return memcmp(id, part->id, part->id_size) == 0 && !is_lookalike;
}

/* One part's ID may be the start of another's, so the longest wins. */
const struct spi_nand_part *spi_nand_part_of(const uint8_t id[SPI_NAND_ID_SIZE], unsigned dummy_size)
{
    const struct spi_nand_part *best = NULL, *part;
    for (size_t i = 0; (part = spi_nand_part_at(i)); i++) {
        const unsigned its_dummy_size = spi_nand_part_has(part, SPI_NAND_DUMMY_FIRST) ? 0 : 1;
        if (dummy_size == its_dummy_size && has_id(part, id) && (!best || part->id_size > best->id_size))
            best = part;
    }
    return best;
}

struct spi_nand_id_text spi_nand_id_text(const uint8_t *id, size_t size)
{
    struct spi_nand_id_text result = {""};
    for (size_t i = 0, used = 0; i < size; i++)
        used += (size_t)snprintf(result.text + used, sizeof result.text - used, i ? " %02X" : "%02X", id[i]);
    return result;
}
