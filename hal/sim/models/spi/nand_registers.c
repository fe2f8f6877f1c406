/* The registers of the SPI NAND model: its ID, its features and the choice of a die. */
#include "hal/sim/models/spi/nand.h"
#include "hal/sim/models/spi/nand_state.h"

#include <string.h>

#define START_TIME (500 * MICROSECOND)

enum feature {
    FEATURE_COUNT_30 = 0x30,
    FEATURE_RETRY = 0x70,
    FEATURE_ECC = 0x90,
    FEATURE_LOCKS = 0xA0,
    FEATURE_CONFIGURATION = 0xB0,
    FEATURE_STATUS = 0xC0,
    FEATURE_DIE = 0xD0,
    FEATURE_COUNT_F0 = 0xF0,
};

enum { ALL_LOCKED = 0x38, LOCKS_MAY_CHANGE = 0x02, SECOND_DIE = 0x40 };

static uint8_t ecc_bit_of_configuration(const struct modelled_family *family)
{
    const enum modelled_ecc_switch where = family->ecc_switch;
    return where == MODELLED_ECC_IN_B0 || where == MODELLED_ECC_MUST_STAY_ON ? ECC : 0;
}

bool nand_model_ecc_is_on(const struct nand_model *nand)
{
    return (nand->die->configuration | nand->die->ecc_switch) & ECC;
}

void spi_nand_model_restart(struct spi_model *model)
{
    struct nand_model *nand = (struct nand_model *)model;
    for (struct nand_die *die = nand->dies; die < nand->dies + MOST_DIES; die++) {
        die->locks = ALL_LOCKED;
        die->configuration = ecc_bit_of_configuration(nand->family) | nand->family->continuous_bit;
        die->status = 0;
    }
    nand->die = nand->dies;
}

/* The second die takes longer, so the first one's status says nothing of it. */
int nand_model_reset(struct nand_model *nand, const struct spi_message *message)
{
    (void)message;
    spi_nand_model_restart(&nand->base);
    spi_model_become_busy(&nand->base, START_TIME);
    nand->dies[1].reset_ends_at = nand->base.busy_until + START_TIME;
    return 0;
}

/* A chip cannot tell a dummy byte from one that is read, so the ID's place is counted from the opcode. */
int nand_model_read_id(struct nand_model *nand, const struct spi_message *message)
{
    const char *id = nand->part->id;
    const enum modelled_id method = nand->family->id_method;
    const size_t delay = method == MODELLED_ID_AT_ONCE ? 0 : 1, sent = message->header.length - 1U;
    const size_t first = method == MODELLED_ID_AFTER_ADDRESS && sent ? message->header.bytes[1] : 0;
    for (size_t i = 0; i < message->length; i++)
        message->in[i] = sent + i < delay ? 0xFF : (uint8_t)id[(first + sent + i - delay) % strlen(id)];
    return 0;
}

int nand_model_set_write_enable(struct nand_model *nand, const struct spi_message *message)
{
    nand->die->status &= (uint8_t)~WRITE_ENABLED;
    if (message->header.bytes[0] == 0x06)
        nand->die->status |= WRITE_ENABLED;
    return 0;
}

static uint8_t digit_for(const char *digits, int corrections)
{
    const char digit = digits[corrections < 0 ? strlen(digits) - 1 : (size_t)corrections];
    return (uint8_t)(digit >= 'A' ? digit - 'A' + 10 : digit - '0');
}

void nand_model_report_corrections(struct nand_model *nand, int corrections)
{
    const struct modelled_family *family = nand->family;
    struct nand_die *die = nand->die;
    const unsigned shift = family->ecc_code_from_bit_2 ? 2 : 4;
    die->status = (uint8_t)((die->status & ~(0xFU << shift)) |
                            (unsigned)digit_for(family->ecc_codes, corrections) << shift);
    die->count = family->ecc_counts ? digit_for(family->ecc_counts, corrections) : 0;
    die->status_is_early = family->ecc_code_comes_late && corrections != 0;
}

/* How an operation went shows only once it is over. An early status admits to the mildest correction. */
static uint8_t take_status(struct nand_model *nand)
{
    struct nand_die *die = nand->die;
    if (spi_model_is_busy(&nand->base))
        return BUSY;
    const uint8_t status = die->status_is_early ? (uint8_t)((die->status & 0x0F) | 0x10) : die->status;
    die->status_is_early = false;
    return status;
}

/* Returns -1 for a feature that this part lacks. A counter's other bits have other uses, and read as ones. */
static int feature_value(struct nand_model *nand, uint8_t feature)
{
    const struct modelled_family *family = nand->family;
    const struct nand_die *die = nand->die;
    switch (feature) {
    case FEATURE_LOCKS:
        return die->locks;
    case FEATURE_CONFIGURATION:
        return die->configuration;
    case FEATURE_STATUS:
        return take_status(nand);
    case FEATURE_COUNT_30:
        return family->counter == MODELLED_COUNTER_30 ? die->count << 4 | 0x0F : -1;
    case FEATURE_COUNT_F0:
        return family->counter == MODELLED_COUNTER_F0 ? die->count << 4 | 0xCF : -1;
    case FEATURE_RETRY:
        return family->retry_modes ? die->retry_mode : -1;
    case FEATURE_ECC:
        return family->ecc_switch == MODELLED_ECC_IN_90 ? die->ecc_switch : -1;
    case FEATURE_DIE:
        return nand->part->dies != MODELLED_DIE_BY_D0 ? -1 : die == nand->dies ? 0 : SECOND_DIE;
    default:
        return -1;
    }
}

int nand_model_get_feature(struct nand_model *nand, const struct spi_message *message)
{
    const int value = feature_value(nand, message->header.bytes[1]);
    if (value < 0)
        return refuse(nand, "there is no feature %02X", message->header.bytes[1]);
    spi_model_reply(message, &(uint8_t){(uint8_t)value}, 1);
    return 0;
}

int nand_model_read_counter(struct nand_model *nand, const struct spi_message *message)
{
    spi_model_reply(message, &(uint8_t){0xF0 | nand->die->count}, 1);
    return 0;
}

static int activate_die(struct nand_model *nand, unsigned number)
{
    if (number >= MOST_DIES)
        return refuse(nand, "there is no die %u", number);
    nand->die = &nand->dies[number];
    nand->base.busy_until = nand->die->reset_ends_at;
    return 0;
}

int nand_model_select_die(struct nand_model *nand, const struct spi_message *message)
{
    return message->length == 1 ? activate_die(nand, message->out[0]) : refuse(nand, "a die takes one byte");
}

static int set_locks(struct nand_model *nand, uint8_t value)
{
    struct nand_die *die = nand->die;
    if (nand->base.board.write_protected)
        return 0;
    const bool is_guarded = nand->family->guards_locks && !(die->locks & LOCKS_MAY_CHANGE);
    die->locks = is_guarded ? die->locks | (value & LOCKS_MAY_CHANGE) : value;
    return 0;
}

static int set_configuration(struct nand_model *nand, uint8_t value)
{
    const struct modelled_family *family = nand->family;
    const unsigned known = ecc_bit_of_configuration(family) | family->continuous_bit |
                           (family->lacks_otp_pages ? 0U : OTP) | (family->has_quad_enable ? QUAD : 0U) |
                           (family->has_buffer_bit ? BUFFER : 0U);
    if (value & OTP_LOCK)
        return refuse(nand, "the OTP area would be locked for good");
    if (value & ~known)
        return refuse(nand, "configuration %02X sets bits that this chip does not define", value);
    if (family->ecc_switch == MODELLED_ECC_MUST_STAY_ON && !(value & ECC))
        return refuse(nand, "this chip's ECC must stay on");
    nand->die->configuration = value;
    return 0;
}

int nand_model_set_feature(struct nand_model *nand, const struct spi_message *message)
{
    const struct modelled_family *family = nand->family;
    const uint8_t feature = message->header.bytes[1], value = message->out[0];
    if (message->length != 1)
        return refuse(nand, "feature %02X does not take %zu bytes", feature, message->length);
    if (feature == FEATURE_LOCKS)
        return set_locks(nand, value);
    if (feature == FEATURE_CONFIGURATION)
        return set_configuration(nand, value);
    if (feature == FEATURE_DIE && nand->part->dies == MODELLED_DIE_BY_D0 && !(value & ~SECOND_DIE))
        return activate_die(nand, value == SECOND_DIE);
    if (feature == FEATURE_RETRY && family->retry_modes && value <= family->retry_modes)
        nand->die->retry_mode = value;
    else if (feature == FEATURE_ECC && family->ecc_switch == MODELLED_ECC_IN_90 && !(value & ~ECC))
        nand->die->ecc_switch = value;
    else
        return refuse(nand, "feature %02X does not take %02X", feature, value);
    return 0;
}
