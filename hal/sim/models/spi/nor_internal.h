/* What the files of the SPI NOR model share. nor.c decodes each message, and the others carry it out. */
#ifndef HAL_SIM_MODELS_SPI_NOR_INTERNAL_H
#define HAL_SIM_MODELS_SPI_NOR_INTERNAL_H

#include "hal/sim/models/spi/model.h"
#include "hal/sim/models/spi/nor_options.h"
#include "hal/size.h"

enum { NOR_MODEL_LARGEST_PAGE = 4096, NOR_MODEL_SFDP_DWORDS = 58 };

enum nor_model_error { NOR_MODEL_NO_ERROR, NOR_MODEL_PROGRAM_ERROR, NOR_MODEL_ERASE_ERROR };

/* A suspend takes so long, during which the erase gains nothing. None may come within the second time of the
 * erase's start or resume. */
enum { NOR_MODEL_SUSPEND_MICROSECONDS = 20, NOR_MODEL_LEAST_RUN_MICROSECONDS = 512 };

struct nor_model_erase {
    bool is_running; /* It is the last thing that made the chip busy. */
    bool is_suspended;
    uint32_t start, size;
    uint64_t runs_since;
    uint64_t time_left;         /* While suspended... */
    enum nor_model_error error; /* ...and how it will end. */
};

/* All that a power cycle resets. */
struct nor_model_state {
    bool write_enabled, locked, in_four_byte_mode;
    uint8_t protection;
    uint32_t
        bank; /* As on Winbond's chips, 3-byte addresses lie in the 16 MiB that a 4-byte one last named. */

    /* Of the last program or erase. */
    uint32_t die;
    enum nor_model_error error;
    bool was_refused, flags_are_unread;

    struct nor_model_erase erase; /* The last. */
};

struct nor_model {
    struct spi_model base;
    struct spi_nor_model_options options;
    uint64_t size;
    uint32_t sector_size, page_size;
    uint8_t erase_opcode, wide_erase_opcode;
    uint8_t sfdp[4 * NOR_MODEL_SFDP_DWORDS];
    struct nor_model_state state;
};

struct nor_model_request {
    const struct spi_message *message;
    uint8_t opcode;
    uint32_t address;
};

typedef int nor_model_command_fn(struct nor_model *nor, const struct nor_model_request *request);

static inline bool nor_model_has_reach(const struct nor_model *nor, enum spi_nor_model_reach reach)
{
    return nor->size > 16 * MIB && nor->options.reach == reach;
}

static inline uint32_t nor_model_die_at(const struct nor_model *nor, uint32_t address)
{
    return nor->options.family == SPI_NOR_MODEL_SEMPER ? (uint32_t)(address / (128 * MIB)) : 0;
}

/* nor_cells.c */
nor_model_command_fn nor_model_read, nor_model_program, nor_model_erase;

/* nor_registers.c */
nor_model_command_fn nor_model_read_status, nor_model_read_second_status, nor_model_read_flags,
    nor_model_read_register, nor_model_clear_error, nor_model_set_write_enable, nor_model_write_status,
    nor_model_unlock, nor_model_set_address_mode, nor_model_write_bank;
bool nor_model_is_busy(const struct nor_model *nor);
int nor_model_use_write_enable(struct nor_model *nor, const struct nor_model_request *request);

/* nor_suspend.c */
nor_model_command_fn nor_model_suspend, nor_model_resume;
int nor_model_check_outside_erase(const struct nor_model *nor, const struct nor_model_request *request);

/* nor_sfdp.c */
nor_model_command_fn nor_model_read_sfdp;
void nor_model_write_sfdp(struct nor_model *nor);

#endif
