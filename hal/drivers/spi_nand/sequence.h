/* Keeps a SPI NAND chip in a known state.
 *
 * Commands are grouped into sequences, between spi_nand_begin and spi_nand_end. A sequence's result is
 * believed only if the chip is still there and still configured afterwards, and after any failure the next
 * sequence starts with a reset. */
#ifndef HAL_DRIVERS_SPI_NAND_SEQUENCE_H
#define HAL_DRIVERS_SPI_NAND_SEQUENCE_H

#include "hal/drivers/spi_nand/commands.h"

/* What a sequence reaches. A chip whose ECC stays on corrects even in the raw view. */
enum spi_nand_view { SPI_NAND_CORRECTED, SPI_NAND_RAW, SPI_NAND_OTP };

/* Resets, identifies and configures the chip. Only if `writable` are its blocks unlocked. */
int spi_nand_probe(struct spi_nand *nand, struct spi_bus *bus, bool writable, struct tephra_error *error);

/* Starts a sequence in the die that holds this block. */
int spi_nand_begin(struct spi_nand *nand, uint32_t block, enum spi_nand_view view);

/* Takes the sequence's result, or spi_nand_begin's failure, and returns what is to be believed. */
int spi_nand_end(struct spi_nand *nand, int result);

#endif
