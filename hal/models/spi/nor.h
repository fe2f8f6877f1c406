/* An SPI NOR chip with the size, sector and write buffer of an emulated one, which its SFDP tables tell. */
#ifndef HAL_MODELS_SPI_NOR_H
#define HAL_MODELS_SPI_NOR_H

#include "hal/driver.h"
#include "hal/models/spi/model.h"

/* sim: for any custom NOR. */
extern const struct driver_simulation spi_nor_simulation;

/* How a chip above 16 MiB is addressed. */
enum spi_nor_model_reach { SPI_NOR_MODEL_OPCODES, SPI_NOR_MODEL_MODE, SPI_NOR_MODEL_ALWAYS };

struct spi_nor_model_options {
    uint8_t id[3];
    bool lacks_sfdp;
    bool powers_up_locked; /* Until [06] [98], as an SST26. */
    uint8_t protection;    /* Bits 4:2 of the status. Any of them protects the first sector. */
    enum spi_nor_model_reach reach;
};

/* -EOPNOTSUPP: no SPI NOR chip could have this geometry. */
int spi_nor_model_create(struct chip *chip, const struct spi_nor_model_options *options,
                         struct spi_model **model, struct tephra_error *error);

/* Whether a boot ROM, which sends 3-byte addresses, would now read from the start of the chip. */
bool spi_nor_model_can_boot(const struct spi_model *model);

#endif
