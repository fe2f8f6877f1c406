/* What the models of SPI chips share: the bus on which they answer, its time, and faults of the board.
 *
 * A message that breaks the chip's rules is counted as a violation, does nothing, and gives -EINVAL. */
#ifndef HAL_SIM_MODELS_SPI_MODEL_H
#define HAL_SIM_MODELS_SPI_MODEL_H

#include "hal/bus/spi.h"
#include "hal/sim/emulator/chip.h"

/* A test may change these at any time. */
struct spi_board {
    bool unplugged;       /* No chip answers, as after a power cut... */
    bool floats_low;      /* ...and the data line then reads 0x00, not 0xFF. */
    bool stuck;           /* The chip's next operation never ends. */
    bool write_protected; /* NAND: its block locks cannot be lifted. NOR: it ignores programs and erases. */
};

/* A model puts this first in a struct of its own, which closing the bus frees. */
struct spi_model {
    struct spi_bus bus;
    struct spi_board board;
    struct chip *chip;
    int (*answer)(struct spi_model *model, const struct spi_message *message);
    uint64_t clock_picoseconds;
    uint64_t command_nanoseconds; /* What each message costs besides its clocks. */
    uint64_t busy_until;
    bool began_stuck; /* Of the latest operation. */
};

enum spi_direction { SPI_NO_DATA, SPI_DATA_IN, SPI_DATA_OUT };

/* The one shape that a command may have. */
struct spi_format {
    uint8_t header_length;
    enum spi_direction direction;
    uint8_t address_lanes, data_lanes;
};

/* The bus gets `lanes` each way, and no limit on a message. */
void spi_model_init(struct spi_model *model, struct chip *chip, uint8_t lanes, uint64_t clock_picoseconds,
                    int (*answer)(struct spi_model *model, const struct spi_message *message));

int spi_model_check_format(const struct spi_model *model, const struct spi_message *message,
                           struct spi_format format);

/* The number in `size` bytes of a header, from byte `first` on. */
uint32_t spi_model_number(const struct spi_message *message, unsigned first, unsigned size);

/* Answers with `bytes`, and with 0xFF past their end. */
void spi_model_reply(const struct spi_message *message, const uint8_t *bytes, size_t length);

bool spi_model_is_busy(const struct spi_model *model);
void spi_model_become_busy(struct spi_model *model, uint64_t nanoseconds);

#endif
