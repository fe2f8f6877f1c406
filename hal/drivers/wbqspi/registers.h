/* The Wishbone Quad SPI core and the S25FL032P behind it, as software sees them. */
#ifndef HAL_DRIVERS_WBQSPI_REGISTERS_H
#define HAL_DRIVERS_WBQSPI_REGISTERS_H

#include <stdint.h>

enum wbqspi_window { WBQSPI_DATA, WBQSPI_REGISTERS };

#define WBQSPI_SECTOR_SIZE UINT32_C(0x10000)
#define WBQSPI_SECTORS 64u
#define WBQSPI_PAGE_SIZE 256u
#define WBQSPI_DATA_SIZE UINT32_C(0x400000)

enum wbqspi_register {
    WBQSPI_EREG = 0x0,
    WBQSPI_CONFIG = 0x4,
    WBQSPI_STATUS = 0x8,
    WBQSPI_ID = 0xC,
    WBQSPI_REGISTERS_SIZE = 0x10,
};

#define EREG_BUSY UINT32_C(0x80000000)  /* When read. */
#define EREG_ERASE UINT32_C(0x80000000) /* When written. */
#define EREG_DIRTY UINT32_C(0x40000000)
#define EREG_WIRE_BUSY UINT32_C(0x20000000)
#define EREG_WRITABLE UINT32_C(0x10000000) /* Every write loads it, the one that starts an erase too. */
#define EREG_QUAD UINT32_C(0x08000000)
#define EREG_ALWAYS_ZERO UINT32_C(0x07F00000)
#define EREG_SECTOR UINT32_C(0x000FC000) /* Bits of a word address, not of a byte address. */
#define EREG_SECTOR_SHIFT 14

/* Some of the other bits can never be cleared again. */
#define WBQSPI_CONFIG_QUAD 0x02u

#define WBQSPI_STATUS_BUSY 0x01u
#define WBQSPI_STATUS_PROTECTION 0x1Cu
#define WBQSPI_STATUS_ERASE_ERROR 0x20u /* The core has no way to clear either error. */
#define WBQSPI_STATUS_PROGRAM_ERROR 0x40u

#define S25FL032P_ID UINT32_C(0x0102154D)

#endif
