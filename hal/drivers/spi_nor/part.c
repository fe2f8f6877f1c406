#include "hal/drivers/spi_nor/part.h"

#include "hal/drivers/spi_nor/sfdp.h"
#include "hal/error.h"

#include <errno.h>
#include <string.h>

enum { READ_ID = 0x9F, ERASE_SECTOR = 0x20, ERASE_BLOCK = 0xD8 };
enum { SECTOR_SIZE = 4096, BLOCK_SIZE = 65536, PAGE_SIZE = 256 };
enum { MAKER_SST = 0xBF, FAMILY_SST26 = 0x26 };

/* Families without SFDP. The ID's last byte is the size's power of two, less `size_bias`. */
static const struct old_family {
    const char *name;
    uint8_t maker, type, least_code, most_code, size_bias;
    bool has_small_sectors;
} old_families[] = {
    {"Spansion S25FL-P", 0x01, 0x02, 0x15, 0x16, 1, false}, {"Micron M25P", 0x20, 0x20, 0x14, 0x17, 0, false},
    {"Macronix MX25L", 0xC2, 0x20, 0x14, 0x18, 0, true},    {"Winbond W25X", 0xEF, 0x30, 0x14, 0x17, 0, true},
    {"Winbond W25Q", 0xEF, 0x40, 0x14, 0x18, 0, true},
};

static bool look_up(struct spi_nor_part *part)
{
    const uint8_t code = part->id[2];
    for (size_t i = 0; i < sizeof old_families / sizeof *old_families; i++) {
        const struct old_family *family = &old_families[i];
        if (part->id[0] != family->maker || part->id[1] != family->type || code < family->least_code ||
            code > family->most_code)
            continue;
        part->name = family->name;
        part->size = UINT64_C(1) << (code + family->size_bias);
        part->page_size = PAGE_SIZE;
        part->erases[0] = (struct spi_nor_erase){BLOCK_SIZE, ERASE_BLOCK};
        if (family->has_small_sectors)
            part->erases[1] = (struct spi_nor_erase){SECTOR_SIZE, ERASE_SECTOR};
        return true;
    }
    return false;
}

/* An SST26's larger erase covers 8, 32 or 64 KiB according to the address, so only the smallest is uniform.
 */
static void apply_quirks(struct spi_nor_part *part)
{
    if (part->id[0] != MAKER_SST || part->id[1] != FAMILY_SST26)
        return;
    part->powers_up_locked = true;
    memset(part->erases, 0, sizeof part->erases);
    part->erases[0] = (struct spi_nor_erase){SECTOR_SIZE, ERASE_SECTOR};
}

int spi_nor_read_id(struct spi_bus *bus, uint8_t *id)
{
    return spi_receive(bus, spi_opcode(READ_ID), id, SPI_NOR_ID_SIZE);
}

int spi_nor_identify(struct spi_bus *bus, struct spi_nor_part *part, struct tephra_error *error)
{
    *part = (struct spi_nor_part){0};
    const uint8_t *id = part->id;
    int result = spi_nor_read_id(bus, part->id);
    if (result == 0 && spi_is_silence(id, SPI_NOR_ID_SIZE))
        result = -ENODEV;
    if (result == 0)
        result = sfdp_read(bus, part);
    if (result == -EMEDIUMTYPE && !look_up(part))
        return fail(error, result,
                    "the chip with ID %02X %02X %02X has no usable SFDP table and is not a known older one; "
                    "if it is NAND, name it with spinand:",
                    id[0], id[1], id[2]);
    if (result < 0 && result != -EMEDIUMTYPE)
        return spi_fail(error, result);
    apply_quirks(part);
    return 0;
}
