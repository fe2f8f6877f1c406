/* The ONFI parameter page, in which a NAND target describes itself. */
#ifndef HAL_DRIVERS_VVDN_ONFI_H
#define HAL_DRIVERS_VVDN_ONFI_H

#include <stdbool.h>
#include <stdint.h>

enum { ONFI_PAGE_SIZE = 256, ONFI_COPIES = 3 };

struct onfi_parameters {
    char manufacturer[13], model[21]; /* Printable ASCII. */
    uint32_t page_size, spare_size, pages_per_block, blocks_per_lun, luns;
    uint32_t bad_blocks_per_lun; /* At most. */
    uint32_t endurance;
    uint32_t program_us, erase_us, read_us; /* At most. */
    bool multi_plane;                       /* It can program a page in each plane at once... */
    bool any_blocks;                        /* ...and not only in blocks that are neighbours. */
};

/* Decodes the first intact copy. -EBADMSG: there is none. */
int onfi_decode(const uint8_t copies[ONFI_COPIES * ONFI_PAGE_SIZE], struct onfi_parameters *parameters);

/* The CRC that the last two bytes of a copy must hold. */
uint16_t onfi_crc(const uint8_t copy[ONFI_PAGE_SIZE]);

#endif
