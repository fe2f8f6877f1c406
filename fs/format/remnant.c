#include "fs/format/remnant.h"

#include "fs/format/keys.h"

enum {
    UUID_AT = 8,
    UUID_SIZE = 16,
    ROLE_AT = 44,
    /* A cut program leaves bits at 1, so another envelope shows by its zeros. It has about 128 where the
     * current one has ones, and with fewer than this too little is left to guess the rest. */
    ZEROS_OF_ANOTHER = 32,
    CHUNK = 16,
};

static uint32_t count_bits(unsigned byte)
{
    return byte == 0 ? 0 : (byte & 1) + count_bits(byte >> 1);
}

/* Whether at most a quarter of the bits differ. In noise half do. */
static bool is_near(const uint8_t *bytes, const void *model, uint32_t length)
{
    uint32_t differing = 0;
    for (uint32_t i = 0; i < length; i++)
        differing += count_bits(bytes[i] ^ ((const uint8_t *)model)[i]);
    return differing <= length * CHAR_BIT / 4;
}

static bool looks_like_anchor(const uint8_t *slot, const uint8_t uuid[16])
{
    return slot[ROLE_AT] != ROLE_LOG && slot[ROLE_AT] != ROLE_COLD &&
           is_near(slot + UUID_AT, uuid, UUID_SIZE);
}

static bool is_another(const uint8_t *envelope, const uint8_t *current)
{
    const bool has_current = !envelope_is_empty(current);
    uint32_t zeros = 0;
    for (uint32_t i = 0; i != ENVELOPE_SIZE; i++)
        zeros += count_bits(~(unsigned)envelope[i] & (has_current ? current[i] : UINT8_MAX));
    return zeros >= ZEROS_OF_ANOTHER && !envelope_is_empty(envelope);
}

bool slot_has_other_envelope(const uint8_t *slot, uint32_t length, const uint8_t uuid[16],
                             const uint8_t *current)
{
    if (!looks_like_anchor(slot, uuid))
        return false;
    struct header header;
    struct anchor anchor = {0};
    if (anchor_decode(slot, length, &header, &anchor, &(struct skips){0}) == 0)
        return !envelope_is_empty(anchor.envelope) && memcmp(anchor.envelope, current, ENVELOPE_SIZE) != 0;
    const uint32_t size = u32_at(slot + HEADER_SIZE), ending = ANCHOR_SECRETS_SIZE + ANCHOR_CRC_SIZE;
    if (size < ending || size > length - HEADER_SIZE) /* It could be anywhere. */
        return !looks_erased(slot + HEADER_SIZE, HEADER_SIZE);
    return is_another(slot + HEADER_SIZE + size - ending, current);
}

bool slot_has_lost_its_start(const uint8_t *slot, uint32_t length)
{
    uint32_t at = 0;
    while (at + CHUNK <= length && looks_erased(slot + at, CHUNK))
        at += CHUNK;
    return at > 0 && at + CHUNK <= length;
}
