#include "hal/drivers/spi_nand/sequence.h"

enum {
    CONFIGURE_QUAD = 1 << 0,
    CONFIGURE_BUFFER = 1 << 3,
    CONFIGURE_ECC = 1 << 4,
    CONFIGURE_OTP = 1 << 6,
    CONFIGURE_OTP_LOCK = 1 << 7, /* Permanent. */
};

enum { LOCKS_MAY_CHANGE = 1 << 1 };

/* Takes the configuration register as it was read. One of all zeros is also what an absent chip gives. */
static int check_configuration(const struct spi_nand *nand, int found)
{
    if (found < 0)
        return found;
    if (found != nand->configurations[nand->die])
        return spi_nand_unless_gone(nand, -ECOMM);
    return found == 0 ? spi_nand_unless_gone(nand, 0) : 0;
}

static int configure(struct spi_nand *nand, uint8_t configuration)
{
    nand->configurations[nand->die] = configuration;
    return check_configuration(nand, spi_nand_set_feature(nand, SPI_NAND_CONFIGURATION, configuration));
}

static uint8_t with_view(const struct spi_nand *nand, unsigned configuration, enum spi_nand_view view)
{
    if (!spi_nand_has(nand, SPI_NAND_NO_ECC | SPI_NAND_ECC_IN_FEATURE)) {
        configuration |= CONFIGURE_ECC;
        if (view == SPI_NAND_RAW && spi_nand_reads_raw(nand))
            configuration ^= CONFIGURE_ECC;
    }
    return (uint8_t)(view == SPI_NAND_OTP ? configuration | CONFIGURE_OTP
                                          : configuration & ~(unsigned)CONFIGURE_OTP);
}

static int select_view(struct spi_nand *nand, enum spi_nand_view view)
{
    const uint8_t current = nand->configurations[nand->die], wanted = with_view(nand, current, view);
    return wanted == current ? 0 : configure(nand, wanted);
}

/* The register's other bits differ by maker, and are kept. */
static int set_up_configuration(struct spi_nand *nand)
{
    int found = spi_nand_get_feature(nand, SPI_NAND_CONFIGURATION);
    if (found < 0)
        return found;
    if (spi_nand_has(nand, SPI_NAND_BUFFER_MODE))
        found |= CONFIGURE_BUFFER;
    if (spi_nand_has(nand, SPI_NAND_QUAD_ENABLE) && (nand->read_lanes == 4 || nand->load_lanes == 4))
        found |= CONFIGURE_QUAD;
    found &= ~(CONFIGURE_OTP_LOCK | nand->part->family->continuous_bit);
    return configure(nand, with_view(nand, (unsigned)found, SPI_NAND_CORRECTED));
}

/* A reset need not undo what another program left in these. */
static int set_up_other_features(const struct spi_nand *nand)
{
    int result = 0;
    if (spi_nand_has(nand, SPI_NAND_ECC_IN_FEATURE))
        result = spi_nand_require_feature(nand, SPI_NAND_ECC_SWITCH, CONFIGURE_ECC);
    if (result == 0 && nand->part->family->retry_modes > 0)
        result = spi_nand_require_feature(nand, SPI_NAND_RETRY_MODE, 0);
    return result;
}

static int unlock(const struct spi_nand *nand)
{
    int locks = 0;
    if (spi_nand_has(nand, SPI_NAND_GUARDED_LOCKS))
        locks = spi_nand_set_feature(nand, SPI_NAND_LOCKS, LOCKS_MAY_CHANGE);
    if (locks >= 0)
        locks = spi_nand_set_feature(nand, SPI_NAND_LOCKS, SPI_NAND_NO_LOCKS);
    return locks <= 0 ? locks : spi_nand_unless_gone(nand, -EROFS);
}

/* Each die ends a reset in its own time. */
static int set_up_die(struct spi_nand *nand, unsigned die)
{
    int result = spi_nand_select_die(nand, die);
    if (result == 0 && die > 0)
        result = spi_nand_wait(nand, 0);
    if (result >= 0)
        result = set_up_configuration(nand);
    if (result == 0)
        result = set_up_other_features(nand);
    return result == 0 && nand->writable ? unlock(nand) : result;
}

/* After -EROFS every die is still set up for reading. */
static int set_up(struct spi_nand *nand)
{
    int outcome = 0;
    for (unsigned die = 0; die < spi_nand_die_count(nand); die++) {
        const int result = set_up_die(nand, die);
        if (result == -EROFS)
            outcome = result;
        else if (result < 0)
            return result;
    }
    return outcome;
}

static void choose_lanes(struct spi_nand *nand)
{
    nand->read_lanes = nand->bus->in_lanes;
    if (nand->read_lanes == 4 && spi_nand_has(nand, SPI_NAND_NO_X4))
        nand->read_lanes = 2;
    if (nand->read_lanes == 2 && spi_nand_has(nand, SPI_NAND_NO_X2))
        nand->read_lanes = 1;
    nand->load_lanes = nand->bus->out_lanes == 4 && !spi_nand_has(nand, SPI_NAND_NO_X4_LOAD) ? 4 : 1;
}

int spi_nand_probe(struct spi_nand *nand, struct spi_bus *bus, bool writable, struct tephra_error *error)
{
    *nand = (struct spi_nand){.bus = bus, .writable = writable};
    uint8_t id[SPI_NAND_ID_SIZE];
    int result = spi_nand_reset(nand);
    if (result == 0)
        result = spi_nand_identify(bus, id, &nand->part);
    if (result != 0)
        return spi_fail(error, result);
    if (!nand->part)
        return fail(error, -EMEDIUMTYPE,
                    "the chip with ID %s is not a known SPI NAND; if it is NOR, name it with spinor:",
                    spi_nand_id_text(id, sizeof id).text);
    choose_lanes(nand);
    result = set_up(nand);
    if (result == -EROFS)
        return fail(error, result,
                    "locked: the chip keeps its blocks protected; check that its WP# pin is high");
    return result < 0 ? spi_fail(error, result) : 0;
}

int spi_nand_begin(struct spi_nand *nand, uint32_t block, enum spi_nand_view view)
{
    int result = 0;
    if (nand->needs_reset) {
        result = spi_nand_reset(nand);
        if (result == 0)
            result = set_up(nand);
        /* A chip that has become locked can still be read, and a write will find the locks for itself. */
        if (result < 0 && result != -EROFS)
            return result;
        nand->needs_reset = false;
    }
    /* The die is chosen every time, since a chip that restarts goes back to its first without a word. */
    result = spi_nand_select_die(nand, block / spi_nand_die_blocks(nand));
    return result < 0 ? result : select_view(nand, view);
}

static bool is_the_chips_answer(int result)
{
    return result >= 0 || result == -EBADMSG || result == -EIO || result == -EROFS;
}

int spi_nand_end(struct spi_nand *nand, int result)
{
    if (is_the_chips_answer(result)) {
        int trouble = check_configuration(nand, spi_nand_get_feature(nand, SPI_NAND_CONFIGURATION));
        if (trouble == 0)
            trouble = select_view(nand, SPI_NAND_CORRECTED);
        result = trouble < 0 ? trouble : result;
    }
    nand->needs_reset |= result < 0 && result != -EBADMSG;
    return result;
}
