#include "hal/drivers/spi_nor/identify.h"

#include "hal/drivers/spi_nor/address.h"
#include "hal/drivers/spi_nor/families.h"
#include "hal/drivers/spi_nor/opcodes.h"
#include "hal/drivers/spi_nor/sfdp.h"
#include "hal/error.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

enum { SMALL_SECTOR_SIZE = 4096, USUAL_PAGE_SIZE = 256, SEMPER_ECC_UNIT = 16, SEMPER_DIE_SIZE = 128 << 20 };

/* The address mode is the one in which the status register reads as the status does. Enabling writes makes
 * that value unlike a line that nothing drives. */
static int find_register_address_size(struct spi_bus *bus, struct spi_nor_part *part)
{
    const unsigned dummy_size = part->traits & SPI_NOR_SEMPER ? 0 : 1;
    int status = spi_order(bus, spi_opcode(NOR_WRITE_ENABLE));
    if (status == 0)
        status = spi_query(bus, spi_opcode(NOR_READ_STATUS));
    if (status < 0)
        return status;
    for (uint8_t size = 3; size <= 4 && !part->register_address_size; size++) {
        const int value =
            spi_query(bus, spi_addressed(NOR_READ_ANY_REGISTER, NOR_STATUS_REGISTER, size, dummy_size));
        if (value < 0)
            return value;
        if (value == status)
            part->register_address_size = size;
    }
    return spi_order(bus, spi_opcode(NOR_WRITE_DISABLE));
}

/* -EMEDIUMTYPE: the ID does not tell it. */
static int take_geometry_from_id(const struct spi_nor_family *family, struct spi_nor_part *part)
{
    if (!family || family->least_size_log2 == 0)
        return -EMEDIUMTYPE;
    part->name = family->name;
    part->size = UINT64_C(1) << (family->least_size_log2 + part->id[2] - family->least_code);
    part->page_size = USUAL_PAGE_SIZE;
    part->erases[0] = (struct spi_nor_erase){1U << family->sector_log2, NOR_ERASE_SECTOR};
    if (part->traits & SPI_NOR_SMALL_SECTORS)
        part->erases[1] = (struct spi_nor_erase){SMALL_SECTOR_SIZE, NOR_ERASE_4K};
    if (part->size > SPI_NOR_THREE_BYTE_REACH &&
        !(part->traits & SPI_NOR_WIDE_OPCODES && spi_nor_use_wide_opcodes(part)))
        part->addressing = SPI_NOR_FOUR_BYTE_MODE;
    return 0;
}

static void apply_traits(struct spi_nor_part *part)
{
    if (part->traits & SPI_NOR_WRAPS_AT_256)
        part->page_size = MIN(part->page_size, USUAL_PAGE_SIZE);
    if (part->traits & SPI_NOR_PROGRAMS_BYTES)
        part->page_size = 1;
    if (part->traits & SPI_NOR_SMALL_SECTORS_ONLY) {
        memset(part->erases, 0, sizeof part->erases);
        part->erases[0] = (struct spi_nor_erase){SMALL_SECTOR_SIZE, NOR_ERASE_4K};
        part->region_count = 0;
    }
    if (part->traits & SPI_NOR_SEMPER) {
        part->program_unit = SEMPER_ECC_UNIT;
        part->dies = (uint32_t)howmany(part->size, SEMPER_DIE_SIZE);
    }
    /* Micron's tables refer to the datasheet for reads. */
    if (part->traits & SPI_NOR_FAILS_IN_FLAGS)
        part->suspend.allows_reads = part->suspend.opcode != 0;
    if (part->dies > 1 || part->traits & SPI_NOR_UNSAFE_SUSPEND)
        part->suspend.allows_reads = false;
    part->suspend.allows_programs &= part->suspend.allows_reads;
    if (part->addressing == SPI_NOR_THREE_BYTES && part->register_address_size == 4)
        part->addressing = SPI_NOR_FOUR_BYTES;
}

static int check_architecture(struct spi_bus *bus, const struct spi_nor_part *part,
                              struct tephra_error *error)
{
    const unsigned address_size = MAX(part->register_address_size, 3U);
    const int layout =
        spi_query(bus, spi_addressed(NOR_READ_ANY_REGISTER, NOR_ARCHITECTURE_REGISTER, address_size, 1));
    if (layout < 0)
        return spi_fail(error, layout);
    if (layout != 0)
        return fail(error, -EOPNOTSUPP,
                    "the chip is set to sector layout %d; only the uniform one, 0, can be used", layout);
    return 0;
}

static int find_part(struct spi_bus *bus, struct spi_nor_part *part)
{
    int result = spi_receive(bus, spi_opcode(NOR_READ_ID), part->id, sizeof part->id);
    if (result < 0)
        return result;
    if (spi_is_silence(part->id, SPI_NOR_ID_SIZE))
        return -ENODEV;
    const struct spi_nor_family *family = spi_nor_family_of(part->id);
    part->traits = family ? family->traits : 0;
    if (part->traits & SPI_NOR_ANY_REGISTER)
        result = find_register_address_size(bus, part);
    if (result == 0)
        result = part->traits & SPI_NOR_FALSE_SFDP ? -EMEDIUMTYPE : sfdp_read(bus, part);
    return result == -EMEDIUMTYPE ? take_geometry_from_id(family, part) : result;
}

int spi_nor_identify(struct spi_bus *bus, struct spi_nor_part *part, struct tephra_error *error)
{
    *part = (struct spi_nor_part){.program_unit = 1, .dies = 1};
    const int result = find_part(bus, part);
    if (result == -EMEDIUMTYPE)
        return fail(error, result,
                    "the chip with ID %02X %02X %02X has no usable SFDP table and is not a known older one; "
                    "if it is NAND, name it with spinand:",
                    part->id[0], part->id[1], part->id[2]);
    if (result < 0)
        return spi_fail(error, result);
    apply_traits(part);
    return part->traits & SPI_NOR_ARCHITECTURE ? check_architecture(bus, part, error) : 0;
}
