#include "hal/drivers/spi_nor/part.h"

#include "hal/drivers/spi_nor/opcodes.h"

#include <errno.h>
#include <string.h>

int spi_nor_unless_gone(struct spi_bus *bus, const struct spi_nor_part *part, int otherwise)
{
    uint8_t id[SPI_NOR_ID_SIZE];
    const int result = spi_receive(bus, spi_opcode(NOR_READ_ID), id, sizeof id);
    if (result < 0)
        return result;
    return memcmp(id, part->id, sizeof id) == 0 ? otherwise : -ENODEV;
}
