#include "hal/drivers/vvdn/onfi.h"

#include "hal/little_endian.h"

#include <errno.h>
#include <string.h>

enum {
    AT_FEATURES = 6,
    AT_MANUFACTURER = 32,
    AT_MODEL = 44,
    AT_PAGE_SIZE = 80,
    AT_SPARE_SIZE = 84,
    AT_PAGES_PER_BLOCK = 92,
    AT_BLOCKS_PER_LUN = 96,
    AT_LUNS = 100,
    AT_BAD_BLOCKS = 103,
    AT_ENDURANCE = 105, /* A value, then a power of ten. */
    AT_PLANE_ATTRIBUTES = 114,
    AT_PROGRAM_TIME = 133,
    AT_ERASE_TIME = 135,
    AT_READ_TIME = 137,
    AT_CRC = 254,
};
enum { FEATURE_MULTI_PLANE = 1 << 3, NO_BLOCK_RESTRICTIONS = 1 << 1 };

enum { CRC_START = 0x4F4E, CRC_POLYNOMIAL = 0x8005 };

uint16_t onfi_crc(const uint8_t copy[ONFI_PAGE_SIZE])
{
    uint16_t crc = CRC_START;
    for (size_t at = 0; at < AT_CRC; at++) {
        crc ^= (uint16_t)(copy[at] << 8);
        for (unsigned bit = 0; bit < 8; bit++)
            crc = (uint16_t)(crc << 1 ^ (crc >> 15 ? CRC_POLYNOMIAL : 0));
    }
    return crc;
}

/* Fills `text` from a field one shorter than it, which is padded with spaces. */
static void text_at(const uint8_t *copy, size_t at, char *text, size_t size)
{
    size_t length = size - 1;
    while (length > 0 && copy[at + length - 1] == ' ')
        length--;
    for (size_t i = 0; i < length; i++)
        text[i] = (char)(copy[at + i] >= ' ' && copy[at + i] <= '~' ? copy[at + i] : '?');
    text[length] = '\0';
}

static uint32_t endurance_of(const uint8_t *copy)
{
    uint32_t erases = copy[AT_ENDURANCE];
    for (unsigned power = 0; power < copy[AT_ENDURANCE + 1]; power++)
        erases = erases > UINT32_MAX / 10 ? UINT32_MAX : erases * 10;
    return erases;
}

static void decode_copy(const uint8_t *copy, struct onfi_parameters *parameters)
{
    *parameters = (struct onfi_parameters){
        .page_size = little_endian_get(copy + AT_PAGE_SIZE, 4),
        .spare_size = little_endian_get(copy + AT_SPARE_SIZE, 2),
        .pages_per_block = little_endian_get(copy + AT_PAGES_PER_BLOCK, 4),
        .blocks_per_lun = little_endian_get(copy + AT_BLOCKS_PER_LUN, 4),
        .luns = little_endian_get(copy + AT_LUNS, 1),
        .bad_blocks_per_lun = little_endian_get(copy + AT_BAD_BLOCKS, 2),
        .endurance = endurance_of(copy),
        .program_us = little_endian_get(copy + AT_PROGRAM_TIME, 2),
        .erase_us = little_endian_get(copy + AT_ERASE_TIME, 2),
        .read_us = little_endian_get(copy + AT_READ_TIME, 2),
        .multi_plane = copy[AT_FEATURES] & FEATURE_MULTI_PLANE,
        .any_blocks = copy[AT_PLANE_ATTRIBUTES] & NO_BLOCK_RESTRICTIONS,
    };
    text_at(copy, AT_MANUFACTURER, parameters->manufacturer, sizeof parameters->manufacturer);
    text_at(copy, AT_MODEL, parameters->model, sizeof parameters->model);
}

int onfi_decode(const uint8_t copies[ONFI_COPIES * ONFI_PAGE_SIZE], struct onfi_parameters *parameters)
{
    for (size_t i = 0; i < ONFI_COPIES; i++) {
        const uint8_t *copy = copies + i * ONFI_PAGE_SIZE;
        if (memcmp(copy, "ONFI", 4) == 0 && little_endian_get(copy + AT_CRC, 2) == onfi_crc(copy)) {
            decode_copy(copy, parameters);
            return 0;
        }
    }
    return -EBADMSG;
}
