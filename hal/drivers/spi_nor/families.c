#include "hal/drivers/spi_nor/families.h"

enum {
    SMALL = SPI_NOR_SMALL_SECTORS,
    BP3 = SPI_NOR_BP3_IN_BIT_5,
    LOCKED = SPI_NOR_UNLOCKS_BY_STATUS,
    SPANSION = SPI_NOR_FAILS_IN_STATUS | SPI_NOR_WRAPS_AT_256 | SPI_NOR_WIDE_OPCODES,
    S25FS_S = SPANSION | SPI_NOR_ANY_REGISTER,
    S25FL_L = SPI_NOR_FAILS_IN_SECOND_STATUS | SPI_NOR_WIDE_OPCODES | SMALL,
    SEMPER = SPANSION | SPI_NOR_ANY_REGISTER | SPI_NOR_SEMPER,
    MICRON = SPI_NOR_FAILS_IN_FLAGS | SPI_NOR_BP3_IN_BIT_6 | SMALL,
    ATMEL = SPI_NOR_PIN_IN_BIT_4 | LOCKED | SMALL,
    SST25 = SPI_NOR_PROGRAMS_BYTES | LOCKED | SMALL,
    SST26 = SPI_NOR_UNLOCKS_BY_COMMAND | SPI_NOR_SMALL_SECTORS_ONLY,
};

/* The first row that matches counts. */
/* clang-format off */
static const struct spi_nor_family families[] = {
    /* Name               Maker Type  Codes      Size Sector Later     Traits */
    {"Spansion S25FS512S", 0x01, 0x02, 0x20, 0x20,  0,  0, {5, 0x81}, S25FS_S | SPI_NOR_ODD_MAPS_ONLY},
    {"Spansion S25FS-S",   0x01, 0,    0x00, 0xFF,  0,  0, {5, 0x81}, S25FS_S},
    {"Spansion S25FL-A",   0x01, 0x02, 0x12, 0x14, 19, 16, {0, 0},    0},
    {"Spansion S25FL-P",   0x01, 0x02, 0x15, 0x16, 22, 16, {0, 0},    SPANSION},
    {"Spansion S25FL128",  0x01, 0x20, 0x18, 0x18, 24, 18, {4, 0x00}, SPANSION},
    {"Spansion S25FL128",  0x01, 0x20, 0x18, 0x18, 24, 16, {0, 0},    SPANSION},
    {"Spansion S25FL256S", 0x01, 0x02, 0x19, 0x19, 25, 18, {4, 0x00}, SPANSION | SPI_NOR_FALSE_SFDP},
    {"Spansion S25FL256S", 0x01, 0x02, 0x19, 0x19, 25, 16, {0, 0},    SPANSION},
    {"Spansion S25FL512S", 0x01, 0x02, 0x20, 0x20, 26, 18, {0, 0},    SPANSION},
    {"Spansion S25FL-K",   0x01, 0x40, 0x13, 0x17, 19, 16, {0, 0},    SMALL},
    {"Cypress S25FL-L",    0x01, 0x60, 0x17, 0x18, 23, 16, {0, 0},    S25FL_L},
    {"Cypress S25FL-L",    0x01, 0x60, 0x19, 0x19, 25, 16, {0, 0},    S25FL_L | BP3},
    {"Infineon S25FS256T", 0x34, 0x2B, 0x19, 0x19,  0,  0, {4, 0x08}, SEMPER | SPI_NOR_ARCHITECTURE},
    {"Infineon Semper",    0x34, 0,    0x19, 0x1C,  0,  0, {0, 0},    SEMPER},

    {"Micron M25P",        0x20, 0x20, 0x10, 0x11, 16, 15, {0, 0},    0},
    {"Micron M25P",        0x20, 0x20, 0x12, 0x17, 18, 16, {0, 0},    0},
    {"Micron M25P",        0x20, 0x20, 0x18, 0x18, 24, 18, {0, 0},    0},
    {"Micron M45PE",       0x20, 0x40, 0x11, 0x15, 17, 16, {0, 0},    0},
    {"Micron M25PE",       0x20, 0x80, 0x12, 0x15, 18, 16, {0, 0},    0},
    {"Micron M25PX",       0x20, 0x71, 0x14, 0x17, 20, 16, {0, 0},    0},
    {"Micron M25PX",       0x20, 0x63, 0x16, 0x16, 22, 16, {0, 0},    SMALL},
    {"Micron M25PX",       0x20, 0x73, 0x16, 0x16, 22, 16, {0, 0},    SMALL},
    {"Micron N25Q, MT25Q", 0x20, 0xBA, 0x16, 0x19, 22, 16, {0, 0},    MICRON},
    {"Micron N25Q, MT25Q", 0x20, 0xBA, 0x20, 0x22, 26, 16, {0, 0},    MICRON},
    {"Micron N25Q, MT25Q", 0x20, 0xBB, 0x15, 0x19, 21, 16, {0, 0},    MICRON},
    {"Micron N25Q, MT25Q", 0x20, 0xBB, 0x20, 0x22, 26, 16, {0, 0},    MICRON},
    {"Micron MT35X",       0x2C, 0,    0x19, 0x1C,  0,  0, {0, 0},    MICRON | SPI_NOR_WIDE_OPCODES},
    {"XMC XM25QH",         0x20, 0x70, 0x17, 0x18, 23, 16, {0, 0},    SMALL},

    {"Macronix MX25L",     0xC2, 0x20, 0x10, 0x1B, 16, 16, {0, 0},    BP3 | SMALL},
    {"Macronix MX25L",     0xC2, 0x26, 0x18, 0x1B, 24, 16, {0, 0},    BP3},
    {"Macronix MX25L",     0xC2, 0x9E, 0x16, 0x16, 22, 16, {0, 0},    BP3 | SMALL},
    {"Macronix MX25R",     0xC2, 0x28, 0x15, 0x16, 21, 16, {0, 0},    BP3 | SMALL},
    {"Macronix MX25U",     0xC2, 0x25, 0x32, 0x3C, 18, 16, {0, 0},    BP3 | SMALL},
    {"Macronix MX25V",     0xC2, 0x23, 0x14, 0x14, 20, 16, {0, 0},    BP3 | SMALL},
    {"Macronix",           0xC2, 0,    0x00, 0xFF,  0,  0, {0, 0},    BP3},

    {"Winbond W25X",       0xEF, 0x30, 0x10, 0x17, 16, 16, {0, 0},    SMALL},
    {"Winbond W25Q",       0xEF, 0x40, 0x12, 0x18, 18, 16, {0, 0},    SMALL},
    {"Winbond W25Q",       0xEF, 0x50, 0x12, 0x14, 18, 16, {0, 0},    SMALL},
    {"Winbond W25Q",       0xEF, 0x60, 0x12, 0x18, 18, 16, {0, 0},    SMALL},
    {"Winbond W25Q",       0xEF, 0x70, 0x15, 0x18, 21, 16, {0, 0},    SMALL},
    {"Winbond W25Q",       0xEF, 0x80, 0x16, 0x18, 22, 16, {0, 0},    SMALL},
    {"Winbond W25Q",       0xEF, 0,    0x19, 0x19, 25, 16, {0, 0},    BP3 | SMALL},
    {"Winbond W25Q",       0xEF, 0,    0x20, 0x22, 26, 16, {0, 0},    BP3 | SMALL},

    {"GigaDevice GD25Q",   0xC8, 0x40, 0x15, 0x18, 21, 16, {0, 0},    SMALL},
    {"GigaDevice GD25LQ",  0xC8, 0x60, 0x16, 0x18, 22, 16, {0, 0},    SMALL},
    {"GigaDevice GD25Q",   0xC8, 0x40, 0x19, 0x19,  0,  0, {0, 0},    BP3 | SPI_NOR_WIDE_OPCODES},
    {"GigaDevice",         0xC8, 0,    0x19, 0x22,  0,  0, {0, 0},    BP3},

    {"ISSI IS25LQ",        0x9D, 0x40, 0x13, 0x13, 19, 16, {0, 0},    BP3 | SMALL},
    {"ISSI IS25LP",        0x9D, 0x60, 0x14, 0x18, 20, 16, {0, 0},    BP3 | SMALL},
    {"ISSI IS25WP",        0x9D, 0x70, 0x16, 0x18, 22, 16, {0, 0},    BP3 | SMALL},
    {"ISSI",               0x9D, 0,    0x00, 0xFF,  0,  0, {0, 0},    BP3 | SPI_NOR_WIDE_OPCODES},
    {"ISSI IS25CD512",     0x7F, 0x9D, 0x20, 0x20, 16, 15, {0, 0},    SMALL},
    {"PMC Pm25LQ032",      0x7F, 0x9D, 0x46, 0x46, 22, 16, {0, 0},    BP3 | SMALL},

    {"Eon EN25P",          0x1C, 0x20, 0x16, 0x17, 22, 16, {0, 0},    0},
    {"Eon EN25Q",          0x1C, 0x30, 0x14, 0x17, 20, 16, {0, 0},    0},
    {"Eon EN25F",          0x1C, 0x31, 0x16, 0x16, 22, 16, {0, 0},    SMALL},
    {"Eon EN25S",          0x1C, 0x38, 0x17, 0x17, 23, 16, {0, 0},    SMALL},
    {"Eon EN25QH",         0x1C, 0x70, 0x15, 0x18, 21, 16, {0, 0},    0},

    {"Atmel AT25DF041A",   0x1F, 0x44, 0x01, 0x01, 19, 16, {0, 0},    ATMEL},
    {"Atmel AT26DF081A",   0x1F, 0x45, 0x01, 0x01, 20, 16, {0, 0},    ATMEL},
    {"Atmel AT26DF161A",   0x1F, 0x46, 0x01, 0x01, 21, 16, {0, 0},    ATMEL},
    {"Atmel AT25DF321",    0x1F, 0x47, 0x00, 0x00, 22, 16, {0, 0},    ATMEL},
    {"Atmel AT25DF321A",   0x1F, 0x47, 0x01, 0x01, 22, 16, {0, 0},    ATMEL},
    {"Atmel AT25FF321A",   0x1F, 0x47, 0x08, 0x08,  0,  0, {0, 0},    LOCKED},
    {"Atmel AT25DF641",    0x1F, 0x48, 0x00, 0x00, 23, 16, {0, 0},    ATMEL},
    {"Atmel AT25FS010",    0x1F, 0x66, 0x01, 0x01, 17, 15, {0, 0},    SMALL},
    {"Atmel AT25FS040",    0x1F, 0x66, 0x04, 0x04, 19, 16, {0, 0},    SMALL},
    {"Atmel AT25SL321",    0x1F, 0x42, 0x16, 0x16, 22, 16, {0, 0},    SMALL | SPI_NOR_UNSAFE_SUSPEND},
    {"Atmel",              0x1F, 0,    0x00, 0xFF,  0,  0, {0, 0},    SPI_NOR_UNSAFE_SUSPEND},

    {"SST25WF",            0x62, 0x16, 0x12, 0x13, 18, 16, {0, 0},    SMALL},
    {"SST25WF",            0xBF, 0x25, 0x01, 0x02, 16, 16, {0, 0},    SST25 | SPI_NOR_SMALL_SECTORS_ONLY},
    {"SST25WF",            0xBF, 0x25, 0x03, 0x05, 18, 16, {0, 0},    SST25},
    {"SST25VF",            0xBF, 0x25, 0x8D, 0x8E, 19, 16, {0, 0},    SST25},
    {"SST25VF016B",        0xBF, 0x25, 0x41, 0x41, 21, 16, {0, 0},    SST25},
    {"SST25VF032B",        0xBF, 0x25, 0x4A, 0x4A, 22, 16, {0, 0},    SST25},
    {"SST25VF064C",        0xBF, 0x25, 0x4B, 0x4B, 23, 16, {0, 0},    LOCKED | BP3 | SMALL},
    {"SST26VF-A",          0xBF, 0x26, 0x12, 0x18,  0,  0, {0, 0},    LOCKED | SPI_NOR_SMALL_SECTORS_ONLY},
    {"SST26",              0xBF, 0x26, 0x00, 0xFF,  0,  0, {0, 0},    SST26},

    {"ESMT F25L32PA",      0x8C, 0x20, 0x16, 0x16, 22, 16, {0, 0},    LOCKED | SMALL},
    {"ESMT F25L-QA",       0x8C, 0x41, 0x16, 0x17, 22, 16, {0, 0},    SMALL},
    {"Intel S33",          0x89, 0x89, 0x11, 0x13, 21, 16, {0, 0},    LOCKED},
};
/* clang-format on */

static bool matches(const struct spi_nor_family *family, const uint8_t *id)
{
    return id[0] == family->maker && (family->type == 0 || id[1] == family->type) &&
           id[2] >= family->least_code && id[2] <= family->most_code &&
           (family->later_byte.index == 0 || id[family->later_byte.index] == family->later_byte.value);
}

const struct spi_nor_family *spi_nor_family_of(const uint8_t id[SPI_NOR_LONG_ID_SIZE])
{
    for (size_t i = 0; i < sizeof families / sizeof *families; i++)
        if (matches(&families[i], id))
            return &families[i];
    return NULL;
}
