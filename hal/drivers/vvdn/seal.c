#include "hal/drivers/vvdn/seal.h"

#include "hal/crc.h"

#include <endian.h>
#include <string.h>

static const uint8_t magic[8] = {'T', 'e', 'p', 'h', 'S', 'e', 'a', '1'};

static uint32_t stored_checksum(const uint8_t *step)
{
    return htole32(crc_extend(0, step, VVDN_STEP_SIZE));
}

void vvdn_seal_make(const uint8_t *steps, size_t stride, uint8_t seal[VVDN_STEP_SIZE])
{
    memset(seal, 0xFF, VVDN_STEP_SIZE);
    memcpy(seal, magic, sizeof magic);
    for (size_t step = 0; step < VVDN_STEPS; step++) {
        const uint32_t checksum = stored_checksum(steps + step * stride);
        memcpy(seal + sizeof magic + step * sizeof checksum, &checksum, sizeof checksum);
    }
}

bool vvdn_seal_is_present(const uint8_t seal[VVDN_STEP_SIZE])
{
    return memcmp(seal, magic, sizeof magic) == 0;
}

uint32_t vvdn_seal_check(const uint8_t page[VVDN_PAGE_SIZE], const uint8_t seal[VVDN_STEP_SIZE], size_t first,
                         size_t end)
{
    uint32_t damaged = 0;
    for (size_t step = first; step < end; step++) {
        const uint32_t checksum = stored_checksum(page + step * VVDN_STEP_SIZE);
        if (memcmp(seal + sizeof magic + step * sizeof checksum, &checksum, sizeof checksum) != 0)
            damaged |= 1U << step;
    }
    return damaged;
}
