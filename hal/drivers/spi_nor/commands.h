/* The command sequences of SPI NOR. Errors are those of hal/flash.h.
 *
 * Reads and changes belong within a sequence, which holds the address mode that they need. */
#ifndef HAL_DRIVERS_SPI_NOR_COMMANDS_H
#define HAL_DRIVERS_SPI_NOR_COMMANDS_H

#include "hal/drivers/spi_nor/status.h"

struct spi_nor {
    struct spi_bus *bus;
    struct spi_nor_part part;
    bool is_settled;     /* If not, the chip may be busy or suspended or have restarted, and the next sequence
                            sees to that first. */
    bool stays_unlocked; /* The protection that the chip sets at power-up is to be lifted. */
    bool is_suspended;
    bool is_in_sequence;
    uint32_t sequence_address;
    uint8_t status; /* As last read. */
};

/* A program of one page or an erase, and what it should leave. */
struct spi_nor_change {
    uint32_t address;
    const uint8_t *data; /* NULL for an erase. */
    uint32_t length;
    struct spi_nor_outcome outcome;
};

/* Brings the chip to rest, with no failure held and no address mode on, and returns its status. */
int spi_nor_settle(struct spi_nor *nor);

/* Whether one sequence can serve both. */
bool spi_nor_share_a_mode(const struct spi_nor *nor, uint32_t address, uint32_t other);

/* Starts a sequence, or goes on with one. Returns 1 while the chip is busy with something that was given up.
 */
int spi_nor_begin(struct spi_nor *nor, uint32_t address);

/* Takes the result of a read or a change, and returns what is to be believed. While an erase is suspended,
 * the sequence stays open unless the error leaves the chip's state unknown. */
int spi_nor_end(struct spi_nor *nor, int result);

int spi_nor_read(const struct spi_nor *nor, uint32_t address, uint8_t *data, uint32_t length);

/* The first sends one of the change's commands. Both return 1 while the chip is busy with it. */
int spi_nor_start(struct spi_nor *nor, struct spi_header header, struct spi_nor_change *change);
int spi_nor_poll_change(struct spi_nor *nor, struct spi_nor_change *change);

/* Reads a part of a finished change back, at most SPI_NOR_LONGEST_CHECK bytes. Returns 0, or why it failed.
 */
enum { SPI_NOR_LONGEST_CHECK = 2048 };
int spi_nor_judge(const struct spi_nor *nor, const struct spi_nor_change *change, uint32_t offset,
                  uint32_t length);

/* The first waits until the chip is free, also if the erase ends instead. The second follows in either case.
 */
int spi_nor_suspend(struct spi_nor *nor, struct spi_nor_change *erase);
int spi_nor_resume(struct spi_nor *nor);

#endif
