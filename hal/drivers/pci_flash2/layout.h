/* The General Standards PCI-FLASH2: its memory map, and the commands of its Am29F016 chips.
 *
 * BAR 2 holds up to eight banks. A bank is four byte-wide chips side by side, one on each lane of a 32-bit
 * word. SRAM hides the first two sectors of bank 0. */
#ifndef HAL_DRIVERS_PCI_FLASH2_LAYOUT_H
#define HAL_DRIVERS_PCI_FLASH2_LAYOUT_H

#include <stdint.h>

/* These name only the PLX bridge, which many other cards use. */
#define FLASH2_VENDOR 0x10B5
#define FLASH2_DEVICE 0x9060

#define FLASH2_BAR 2u
#define FLASH2_BANKS 8u
#define FLASH2_LANES 4u
#define FLASH2_BANK_SIZE UINT32_C(0x800000)
#define FLASH2_GROUP_SIZE UINT32_C(0x100000) /* What is protected as one. */
#define FLASH2_SECTOR_SIZE UINT32_C(0x40000)
#define FLASH2_SRAM_SIZE UINT32_C(0x80000)

#define ALL_LANES(byte) (UINT32_C(0x01010101) * (byte))

/* Addresses as one chip sees them: a quarter of the offset in the bank. Commands decode only A10 to A0. */
enum amd_address {
    AMD_FIRST_UNLOCK = 0x555,
    AMD_SECOND_UNLOCK = 0x2AA,
    AMD_COMMAND_ADDRESS_MASK = 0x7FF,

    /* From the start of any sector, in autoselect mode. */
    AMD_MANUFACTURER_AT = 0,
    AMD_DEVICE_AT = 1,
    AMD_PROTECTION_AT = 2,
};

enum amd_command {
    AMD_FIRST_KEY = 0xAA,
    AMD_SECOND_KEY = 0x55,
    AMD_AUTOSELECT = 0x90,
    AMD_PROGRAM = 0xA0,
    AMD_ERASE_SETUP = 0x80,
    AMD_SECTOR_ERASE = 0x30,
    AMD_CHIP_ERASE = 0x10,
    AMD_SUSPEND = 0xB0,
    AMD_RESUME = 0x30,
    AMD_RESET = 0xF0,
};

/* What a busy chip gives in place of data. */
enum amd_status {
    AMD_DATA_POLL = 0x80,    /* DQ7: the inverse of the bit being written. */
    AMD_TOGGLE = 0x40,       /* DQ6: changes at every read. */
    AMD_TIME_LIMIT = 0x20,   /* DQ5: the chip has given up, and waits for a reset. */
    AMD_ERASE_BEGUN = 0x08,  /* DQ3: it is too late to add sectors. */
    AMD_ERASE_TOGGLE = 0x04, /* DQ2: changes at every read of a sector being erased, even if suspended. */
};

enum { AMD_MANUFACTURER = 0x01, AM29F016_DEVICE = 0xAD, AMD_PROTECTED = 0x01 };

#endif
