/* An SPI NOR chip with the size, sector and write buffer of an emulated one, which its SFDP tables tell.
 * Options give it the habits of a real family. */
#ifndef HAL_SIM_MODELS_SPI_NOR_H
#define HAL_SIM_MODELS_SPI_NOR_H

#include "hal/driver.h"
#include "hal/sim/models/spi/model.h"
#include "hal/sim/models/spi/nor_options.h"

/* sim: for any custom NOR. */
extern const struct driver_simulation spi_nor_simulation;

/* -EOPNOTSUPP: no SPI NOR chip could have this geometry. */
int spi_nor_model_create(struct chip *chip, const struct spi_nor_model_options *options,
                         struct spi_model **model, struct tephra_error *error);

/* Puts the registers as they are after power-up. */
void spi_nor_model_restart(struct spi_model *model);

/* Whether a boot ROM, which sends 3-byte addresses, would now read from the start of the chip. */
bool spi_nor_model_can_boot(const struct spi_model *model);

#endif
