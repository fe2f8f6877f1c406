/* What the files of the SPI NAND model share. */
#ifndef HAL_SIM_MODELS_SPI_NAND_STATE_H
#define HAL_SIM_MODELS_SPI_NAND_STATE_H

#include "hal/sim/models/spi/model.h"
#include "hal/sim/models/spi/nand_parts.h"

enum { LARGEST_RAW_PAGE = 4096 + 256, MOST_DIES = 2 };

/* The bits of the configuration, and of the status. */
enum { QUAD = 0x01, BUFFER = 0x08, ECC = 0x10, OTP = 0x40, OTP_LOCK = 0x80 };
enum { BUSY = 0x01, WRITE_ENABLED = 0x02, ERASE_FAILED = 0x04, PROGRAM_FAILED = 0x08 };

/* The dies of a chip share nothing but the pins. */
struct nand_die {
    uint8_t locks, configuration, status;
    uint8_t ecc_switch; /* Feature 90. */
    uint8_t retry_mode;
    uint8_t count;        /* Of the latest read's corrections, as the part's counter codes it. */
    bool status_is_early; /* Nobody has seen the status since a read ended. */
    uint64_t reset_ends_at;
    uint8_t cache[LARGEST_RAW_PAGE];
    bool cache_is_odd; /* Which plane it was filled for. */
};

struct nand_model {
    struct spi_model base;
    const struct modelled_nand *part;
    const struct modelled_family *family;
    const struct chip_spec *spec;
    uint32_t raw_size;
    uint8_t best_retry_mode;

    struct nand_die dies[MOST_DIES];
    struct nand_die *die; /* The one that answers. */
};

#define refuse(nand, ...) chip_violation((nand)->base.chip, "SPI NAND: " __VA_ARGS__)

/* The commands that reach only registers. Each takes a message whose format has been checked. */
int nand_model_reset(struct nand_model *nand, const struct spi_message *message);
int nand_model_read_id(struct nand_model *nand, const struct spi_message *message);
int nand_model_set_write_enable(struct nand_model *nand, const struct spi_message *message);
int nand_model_get_feature(struct nand_model *nand, const struct spi_message *message);
int nand_model_set_feature(struct nand_model *nand, const struct spi_message *message);
int nand_model_read_counter(struct nand_model *nand, const struct spi_message *message);
int nand_model_select_die(struct nand_model *nand, const struct spi_message *message);

/* Those that reach the cache or the cells. */
int nand_model_page_read(struct nand_model *nand, const struct spi_message *message);
int nand_model_read_cache(struct nand_model *nand, const struct spi_message *message);
int nand_model_load(struct nand_model *nand, const struct spi_message *message);
int nand_model_amend(struct nand_model *nand, const struct spi_message *message);
int nand_model_program(struct nand_model *nand, const struct spi_message *message);
int nand_model_erase(struct nand_model *nand, const struct spi_message *message);

bool nand_model_ecc_is_on(const struct nand_model *nand);

/* Puts a read's outcome, a count or -EBADMSG, in the status and the counter. */
void nand_model_report_corrections(struct nand_model *nand, int corrections);

static inline bool nand_model_has_dummy_first(const struct nand_model *nand, const struct spi_header *header)
{
    return nand->family->has_dummy_before_column && header->address_lanes == 1;
}

#endif
