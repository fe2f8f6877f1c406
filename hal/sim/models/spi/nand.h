/* An SPI NAND chip over an emulated one, with the application note's timings on a bus of 62.5 MHz.
 *
 * Where chips differ it is the least forgiving. It powers up busy, locked and set for continuous reads, and a
 * reset makes it so again. A load keeps the cache's other bytes, and only a reset clears the failure bits.
 * Each die has registers of its own. */
#ifndef HAL_SIM_MODELS_SPI_NAND_H
#define HAL_SIM_MODELS_SPI_NAND_H

#include "hal/driver.h"
#include "hal/sim/models/spi/model.h"

/* sim: for the nand presets, and for a custom NAND with the geometry of a known part. */
extern const struct driver_simulation spi_nand_simulation;

/* `part_name` may be NULL. -EOPNOTSUPP: no known part, or none of that name, is like this chip. */
int spi_nand_model_create(struct chip *chip, const char *part_name, struct spi_model **model,
                          struct tephra_error *error);

/* Puts the registers as they are at power-up, as a dip in the supply would. */
void spi_nand_model_restart(struct spi_model *model);

/* From now on pages read well only in this read-retry mode, as if their charge had leaked. 0 undoes it. */
void spi_nand_model_drift(struct spi_model *model, uint8_t retry_mode);

#endif
