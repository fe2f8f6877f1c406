#include "hal/sim/models/spi/nand_parts.h"

#include "hal/chips/parse.h"

#include <string.h>
#include <strings.h>

/* clang-format off */
#define IO_READS(dual, quad) .dual_io_dummies = (dual), .quad_io_dummies = (quad)
#define QE .has_quad_enable = true
#define BY_ADDRESS .id_method = MODELLED_ID_AFTER_ADDRESS
#define TWO_MARKS .marks = MODELLED_MARK_IN_0_OR_1
#define COUNTS(where, digits) .counter = MODELLED_COUNTER_##where, .ecc_counts = (digits)

/* Codings that several makers use. */
#define ONE_BIT .ecc_codes = "012"
#define FOUR_BITS .ecc_codes = "011112"
#define FOUR_BITS_AND_LIMIT .ecc_codes = "011132"
#define EIGHT_BITS_AND_LIMIT .ecc_codes = "0111111132"
#define EIGHT_BITS_IN_RANGES .ecc_codes = "0111333552"
#define EIGHT_BITS_COUNTED .ecc_codes = "0111133332", COUNTS(30, "012345678F")

static const struct modelled_family
    alliance = {FOUR_BITS_AND_LIMIT, QE, IO_READS(1, 1)},
    ato = {ONE_BIT, BY_ADDRESS, QE, .lacks_x2 = true},
    dosilicon_a = {FOUR_BITS, QE, TWO_MARKS},
    dosilicon_b = {EIGHT_BITS_IN_RANGES, QE, TWO_MARKS},
    esmt_lb = {ONE_BIT, BY_ADDRESS, TWO_MARKS},
    esmt_ka = {EIGHT_BITS_IN_RANGES, BY_ADDRESS, TWO_MARKS},
    foresee = {ONE_BIT, QE, TWO_MARKS},
    fudan_a = {ONE_BIT, TWO_MARKS, IO_READS(1, 2)},
    fudan_b = {EIGHT_BITS_IN_RANGES, QE, TWO_MARKS},

    giga_q4a = {EIGHT_BITS_AND_LIMIT, BY_ADDRESS, QE, IO_READS(1, 1)},
    giga_q4e = {EIGHT_BITS_AND_LIMIT, COUNTS(F0, "0000012300"), BY_ADDRESS, QE, IO_READS(1, 1)},
    giga_q4f = {.ecc_codes = "0111234567", .id_method = MODELLED_ID_AT_ONCE, QE, IO_READS(1, 1),
                .has_dummy_before_column = true},
    giga_1q5 = {FOUR_BITS, COUNTS(F0, "001230"), QE, IO_READS(1, 2)},
    giga_2q5 = {FOUR_BITS, COUNTS(F0, "001230"), QE, IO_READS(2, 4)},
    giga_1h = {FOUR_BITS, QE, IO_READS(1, 2)},
    giga_2h = {FOUR_BITS, QE, IO_READS(2, 4)},
    giga_m = {EIGHT_BITS_AND_LIMIT, COUNTS(F0, "0000012300"), QE, IO_READS(1, 2)},

    heyang_14 = {.ecc_codes = "0111111111111132", BY_ADDRESS, QE, IO_READS(1, 2)},
    heyang_4 = {FOUR_BITS_AND_LIMIT, BY_ADDRESS, QE, IO_READS(1, 1)},

    kioxia_g = {EIGHT_BITS_COUNTED, .lacks_x4_load = true, .lacks_otp_pages = true},
    kioxia_j = {EIGHT_BITS_COUNTED, QE, .lacks_otp_pages = true},

    macronix_1ab = {FOUR_BITS, COUNTS(7C, "01234F"), QE, TWO_MARKS},
    macronix_2ab = {FOUR_BITS, QE, TWO_MARKS},
    macronix_ac = {FOUR_BITS_AND_LIMIT, COUNTS(7C, "01234F"), QE, TWO_MARKS, .continuous_bit = 0x04},
    macronix_ad = {EIGHT_BITS_AND_LIMIT, COUNTS(7C, "012345678F"), QE, TWO_MARKS, .continuous_bit = 0x04,
                   .retry_modes = 5},
    macronix_bc = {EIGHT_BITS_AND_LIMIT, COUNTS(7C, "012345678F"), QE, TWO_MARKS},
    macronix_14 = {.ecc_switch = MODELLED_NO_ECC, QE, TWO_MARKS},
    macronix_24 = {.ecc_switch = MODELLED_NO_ECC, QE, TWO_MARKS, .retry_modes = 5},

    micron_m69 = {FOUR_BITS, .lacks_x4_load = true},
    micron_m79 = {EIGHT_BITS_IN_RANGES, IO_READS(1, 2)},
    micron_m70 = {EIGHT_BITS_IN_RANGES, IO_READS(1, 2), .continuous_bit = 0x01},

    paragon = {EIGHT_BITS_AND_LIMIT, .ecc_switch = MODELLED_ECC_IN_90, QE, IO_READS(1, 2)},
    skyhigh = {.ecc_codes = "01122223", .ecc_code_comes_late = true, .ecc_switch = MODELLED_ECC_MUST_STAY_ON,
               IO_READS(2, 4), .marks = MODELLED_MARK_IN_0_1_OR_LAST, .guards_locks = true,
               .lacks_otp_pages = true},

    winbond_g = {ONE_BIT, .has_buffer_bit = true, IO_READS(1, 2)},
    winbond_j = {ONE_BIT, .has_buffer_bit = true, QE, IO_READS(1, 2)},
    winbond_1k = {FOUR_BITS_AND_LIMIT, COUNTS(30, "012347"), .has_buffer_bit = true, IO_READS(1, 2)},
    winbond_k = {EIGHT_BITS_COUNTED, .has_buffer_bit = true, IO_READS(1, 2)},
    winbond_octal = {ONE_BIT, .has_buffer_bit = true, .lacks_x2 = true, .lacks_x4 = true,
                     .lacks_x4_load = true},

    xtx_a = {.ecc_codes = "01234567C8", .ecc_code_from_bit_2 = true, BY_ADDRESS, QE, IO_READS(1, 1)},
    xtx_c = {.ecc_codes = "012345678F", BY_ADDRESS, QE, IO_READS(1, 1)},
    xtx_d = {.ecc_codes = "0111159D32", BY_ADDRESS, QE, IO_READS(1, 1)};

#define CUSTOM(size, block, page, spare, ecc) \
    "nand:size=" #size ",block=" #block ",page=" #page ",spare=" #spare ",ecc=" #ecc
#define PAGE_2K(size, spare, ecc) CUSTOM(size, 128K, 2K, spare, ecc)
#define PAGE_4K(size, spare, ecc) CUSTOM(size, 256K, 4K, spare, ecc)
#define PLANES .planes = MODELLED_PLANE_IN_EVERY_COLUMN
#define LOAD_PLANES .planes = MODELLED_PLANE_IN_LOADS
#define DIES(how) .dies = MODELLED_DIE_BY_##how

/* A chip that is opened without a part's name is the first that suits it, so add to the end. */
static const struct modelled_nand parts[] = {
    {"HYF1GQ4UAA",        "nand-128m",           "\xC9\x51",     .family = &heyang_14},
    {"HYF2GQ4UAA",        "nand-256m",           "\xC9\x52",     .family = &heyang_14},
    {"W25N01GV",          PAGE_2K(128M, 64, 1),  "\xEF\xAA\x21", .family = &winbond_g},
    {"W25N02KV",          PAGE_2K(256M, 128, 8), "\xEF\xAA\x22", .family = &winbond_k},
    {"GD5F1GQ4xA",        PAGE_2K(128M, 64, 8),  "\xC8\xF1",     .family = &giga_q4a},
    {"GD5F1GQ4UE",        PAGE_2K(128M, 128, 8), "\xC8\xD1",     .family = &giga_q4e},
    {"GD5F1GQ4UF",        PAGE_2K(128M, 128, 8), "\xC8\xB1\x48", .family = &giga_q4f},
    {"GD5F1GQ5UE",        PAGE_2K(128M, 128, 4), "\xC8\x51",     .family = &giga_1q5},
    {"MX35LF1GE4AB",      PAGE_2K(128M, 64, 4),  "\xC2\x12",     .family = &macronix_1ab},
    {"MT29F2G01ABAGD",    PAGE_2K(256M, 128, 8), "\x2C\x24",     .family = &micron_m79, PLANES},

    {"AS5F34G04SND",      PAGE_2K(512M, 128, 4), "\x52\x2F",     .family = &alliance},
    {"ATO25D1GA",         PAGE_2K(128M, 64, 1),  "\x9B\x12",     .family = &ato},

    {"DS35Q1GA",          PAGE_2K(128M, 64, 4),  "\xE5\x71",     .family = &dosilicon_a},
    {"DS35M1GA",          PAGE_2K(128M, 64, 4),  "\xE5\x21",     .family = &dosilicon_a},
    {"DS35Q2GA",          PAGE_2K(256M, 64, 4),  "\xE5\x72",     .family = &dosilicon_a, PLANES},
    {"DS35M2GA",          PAGE_2K(256M, 64, 4),  "\xE5\x22",     .family = &dosilicon_a, PLANES},
    {"DS35Q1GB",          PAGE_2K(128M, 128, 8), "\xE5\xF1",     .family = &dosilicon_b},
    {"DS35M1GB",          PAGE_2K(128M, 128, 8), "\xE5\xA1",     .family = &dosilicon_b},
    {"DS35Q2GB",          PAGE_2K(256M, 128, 8), "\xE5\xF2",     .family = &dosilicon_b, PLANES},

    {"F50L1G41LB",        PAGE_2K(128M, 64, 1),  "\xC8\x01\x7F\x7F\x7F", .family = &esmt_lb},
    {"F50D1G41LB",        PAGE_2K(128M, 64, 1),  "\xC8\x11\x7F\x7F\x7F", .family = &esmt_lb},
    {"F50L2G41KA",        PAGE_2K(256M, 128, 8), "\xC8\x41\x7F\x7F\x7F", .family = &esmt_ka},
    {"F50D2G41KA",        PAGE_2K(256M, 128, 8), "\xC8\x51\x7F\x7F\x7F", .family = &esmt_ka},

    {"F35SQA001G",        PAGE_2K(128M, 64, 1),  "\xCD\x71\x71", .family = &foresee},
    {"F35SQA002G",        PAGE_2K(256M, 64, 1),  "\xCD\x72\x72", .family = &foresee},
    {"FM25S01A",          PAGE_2K(128M, 64, 1),  "\xA1\xE4",     .family = &fudan_a},
    {"FM25S01BI3",        PAGE_2K(128M, 128, 8), "\xA1\xD4",     .family = &fudan_b},

    {"GD5F2GQ4xA",        PAGE_2K(256M, 64, 8),  "\xC8\xF2",     .family = &giga_q4a},
    {"GD5F4GQ4xA",        PAGE_2K(512M, 64, 8),  "\xC8\xF4",     .family = &giga_q4a},
    {"GD5F4GQ4RC",        PAGE_4K(512M, 256, 8), "\xC8\xA4\x68", .family = &giga_q4f},
    {"GD5F4GQ4UC",        PAGE_4K(512M, 256, 8), "\xC8\xB4\x68", .family = &giga_q4f},
    {"GD5F1GQ4RE",        PAGE_2K(128M, 128, 8), "\xC8\xC1",     .family = &giga_q4e},
    {"GD5F2GQ4UE",        PAGE_2K(256M, 128, 8), "\xC8\xD2",     .family = &giga_q4e},
    {"GD5F2GQ4RE",        PAGE_2K(256M, 128, 8), "\xC8\xC2",     .family = &giga_q4e},
    {"GD5F1GQ5RE",        PAGE_2K(128M, 128, 4), "\xC8\x41",     .family = &giga_1q5},
    {"GD5F2GQ5UE",        PAGE_2K(256M, 128, 4), "\xC8\x52",     .family = &giga_2q5},
    {"GD5F2GQ5RE",        PAGE_2K(256M, 128, 4), "\xC8\x42",     .family = &giga_2q5},
    {"GD5F4GQ6UE",        PAGE_2K(512M, 128, 4), "\xC8\x55",     .family = &giga_2q5},
    {"GD5F4GQ6RE",        PAGE_2K(512M, 128, 4), "\xC8\x45",     .family = &giga_2q5},
    {"GD5F1GQ4RExxH",     PAGE_2K(128M, 64, 4),  "\xC8\xC9",     .family = &giga_1h},
    {"GD5F1GQ5RExxH",     PAGE_2K(128M, 64, 4),  "\xC8\x21",     .family = &giga_1h},
    {"GD5F2GQ5xExxH",     PAGE_2K(256M, 64, 4),  "\xC8\x22",     .family = &giga_2h},
    {"GD5F1GM7UE",        PAGE_2K(128M, 128, 8), "\xC8\x91",     .family = &giga_m},
    {"GD5F1GM7RE",        PAGE_2K(128M, 128, 8), "\xC8\x81",     .family = &giga_m},
    {"GD5F2GM7UE",        PAGE_2K(256M, 128, 8), "\xC8\x92",     .family = &giga_m},
    {"GD5F2GM7RE",        PAGE_2K(256M, 128, 8), "\xC8\x82",     .family = &giga_m},
    {"GD5F4GM8UE",        PAGE_2K(512M, 128, 8), "\xC8\x95",     .family = &giga_m},
    {"GD5F4GM8RE",        PAGE_2K(512M, 128, 8), "\xC8\x85",     .family = &giga_m},
    {"GD5F1GM9UE",        PAGE_2K(128M, 128, 8), "\xC8\x91\x01", .family = &giga_m},
    {"GD5F1GM9RE",        PAGE_2K(128M, 128, 8), "\xC8\x81\x01", .family = &giga_m},

    {"HYF1GQ4UDA",        PAGE_2K(128M, 64, 4),  "\xC9\x21",     .family = &heyang_4},

    {"TC58CVG0S3HRAIG",   PAGE_2K(128M, 128, 8), "\x98\xC2",     .family = &kioxia_g},
    {"TC58CVG1S3HRAIG",   PAGE_2K(256M, 128, 8), "\x98\xCB",     .family = &kioxia_g},
    {"TC58CVG2S0HRAIG",   PAGE_4K(512M, 256, 8), "\x98\xCD",     .family = &kioxia_g},
    {"TC58CYG0S3HRAIG",   PAGE_2K(128M, 128, 8), "\x98\xB2",     .family = &kioxia_g},
    {"TC58CYG1S3HRAIG",   PAGE_2K(256M, 128, 8), "\x98\xBB",     .family = &kioxia_g},
    {"TC58CYG2S0HRAIG",   PAGE_4K(512M, 256, 8), "\x98\xBD",     .family = &kioxia_g},
    {"TC58CVG0S3HRAIJ",   PAGE_2K(128M, 128, 8), "\x98\xE2",     .family = &kioxia_j},
    {"TC58CVG1S3HRAIJ",   PAGE_2K(256M, 128, 8), "\x98\xEB",     .family = &kioxia_j},
    {"TC58CVG2S0HRAIJ",   PAGE_4K(512M, 256, 8), "\x98\xED\x51", .family = &kioxia_j},
    {"TH58CVG3S0HRAIJ",   PAGE_4K(1G, 256, 8),   "\x98\xE4",     .family = &kioxia_j},
    {"TC58CYG0S3HRAIJ",   PAGE_2K(128M, 128, 8), "\x98\xD2",     .family = &kioxia_j},
    {"TC58CYG1S3HRAIJ",   PAGE_2K(256M, 128, 8), "\x98\xDB",     .family = &kioxia_j},
    {"TC58CYG2S0HRAIJ",   PAGE_4K(512M, 256, 8), "\x98\xDD",     .family = &kioxia_j},
    {"TH58CYG3S0HRAIJ",   PAGE_4K(1G, 256, 8),   "\x98\xD4",     .family = &kioxia_j},

    {"MX35LF2GE4AB",      PAGE_2K(256M, 64, 4),  "\xC2\x22",     .family = &macronix_2ab, PLANES},
    {"MX35UF1GE4AC",      PAGE_2K(128M, 64, 4),  "\xC2\x92\x01", .family = &macronix_ac},
    {"MX35UF2GE4AC",      PAGE_2K(256M, 64, 4),  "\xC2\xA2\x01", .family = &macronix_ac},
    {"MX35LF2GE4AD",      PAGE_2K(256M, 64, 8),  "\xC2\x26\x03", .family = &macronix_ad},
    {"MX35LF4GE4AD",      PAGE_4K(512M, 128, 8), "\xC2\x37\x03", .family = &macronix_ad},
    {"MX35UF1GE4AD",      PAGE_2K(128M, 128, 8), "\xC2\x96\x03", .family = &macronix_ad},
    {"MX35UF2GE4AD",      PAGE_2K(256M, 128, 8), "\xC2\xA6\x03", .family = &macronix_ad},
    {"MX35UF4GE4AD",      PAGE_4K(512M, 256, 8), "\xC2\xB7\x03", .family = &macronix_ad},
    {"MX31LF1GE4BC",      PAGE_2K(128M, 64, 8),  "\xC2\x1E",     .family = &macronix_bc},
    {"MX31UF1GE4BC",      PAGE_2K(128M, 64, 8),  "\xC2\x9E",     .family = &macronix_bc},
    {"MX31LF2GE4BC",      PAGE_2K(256M, 64, 8),  "\xC2\x2E",     .family = &macronix_bc},
    {"MX31UF2GE4BC",      PAGE_2K(256M, 64, 8),  "\xC2\xAE",     .family = &macronix_bc},
    {"MX35LF2G14AC",      PAGE_2K(256M, 64, 4),  "\xC2\x20",     .family = &macronix_14, PLANES},
    {"MX35UF1G14AC",      PAGE_2K(128M, 64, 4),  "\xC2\x90",     .family = &macronix_14},
    {"MX35UF2G14AC",      PAGE_2K(256M, 64, 4),  "\xC2\xA0",     .family = &macronix_14, PLANES},
    {"MX35LF1G24AD",      PAGE_2K(128M, 128, 8), "\xC2\x14\x03", .family = &macronix_24},
    {"MX35LF2G24AD",      PAGE_2K(256M, 128, 8), "\xC2\x24\x03", .family = &macronix_24, LOAD_PLANES},
    {"MX35LF4G24AD",      PAGE_4K(512M, 256, 8), "\xC2\x35\x03", .family = &macronix_24, LOAD_PLANES},
    {"MX35UF1G24AD",      PAGE_2K(128M, 128, 8), "\xC2\x94\x03", .family = &macronix_24},
    {"MX35UF2G24AD",      PAGE_2K(256M, 128, 8), "\xC2\xA4\x03", .family = &macronix_24, LOAD_PLANES},
    {"MX35UF4G24AD",      PAGE_4K(512M, 256, 8), "\xC2\xB5\x03", .family = &macronix_24, LOAD_PLANES},
    {"MX35LF2G24AD-Z4I8", PAGE_2K(256M, 128, 8), "\xC2\x64\x03", .family = &macronix_24},
    {"MX35LF4G24AD-Z4I8", PAGE_4K(512M, 256, 8), "\xC2\x75\x03", .family = &macronix_24},
    {"MX35UF2G24AD-Z4I8", PAGE_2K(256M, 128, 8), "\xC2\xE4\x03", .family = &macronix_24},
    {"MX35UF4G24AD-Z4I8", PAGE_4K(512M, 256, 8), "\xC2\xF5\x03", .family = &macronix_24},

    {"MT29F2G01AAAED",    PAGE_2K(256M, 64, 4),  "\x2C\x9F",     .family = &micron_m69, PLANES},
    {"MT29F1G01ABAFD",    PAGE_2K(128M, 128, 8), "\x2C\x14",     .family = &micron_m79},
    {"MT29F1G01ABBFD",    PAGE_2K(128M, 128, 8), "\x2C\x15",     .family = &micron_m79},
    {"MT29F2G01ABBGD",    PAGE_2K(256M, 128, 8), "\x2C\x25",     .family = &micron_m79, PLANES},
    {"MT29F4G01ADAGD",    PAGE_2K(512M, 128, 8), "\x2C\x36",     .family = &micron_m79, PLANES, DIES(D0)},
    {"MT29F4G01ABAFD",    PAGE_4K(512M, 256, 8), "\x2C\x34",     .family = &micron_m70},
    {"MT29F4G01ABBFD",    PAGE_4K(512M, 256, 8), "\x2C\x35",     .family = &micron_m70},
    {"MT29F8G01ADAFD",    PAGE_4K(1G, 256, 8),   "\x2C\x46",     .family = &micron_m70, DIES(D0)},
    {"MT29F8G01ADBFD",    PAGE_4K(1G, 256, 8),   "\x2C\x47",     .family = &micron_m70, DIES(D0)},

    {"PN26G01A",          PAGE_2K(128M, 128, 8), "\xA1\xE1",     .family = &paragon},
    {"PN26G02A",          PAGE_2K(256M, 128, 8), "\xA1\xE2",     .family = &paragon},

    {"S35ML01G301",       PAGE_2K(128M, 64, 6),  "\x01\x15",     .family = &skyhigh},
    {"S35ML01G300",       PAGE_2K(128M, 128, 6), "\x01\x14",     .family = &skyhigh},
    {"S35ML02G300",       PAGE_2K(256M, 128, 6), "\x01\x25",     .family = &skyhigh, PLANES},
    {"S35ML04G300",       PAGE_2K(512M, 128, 6), "\x01\x35",     .family = &skyhigh, PLANES},

    {"W25N512GV",         PAGE_2K(64M, 64, 1),   "\xEF\xAA\x20", .family = &winbond_g},
    {"W25N512GW",         PAGE_2K(64M, 64, 1),   "\xEF\xBA\x20", .family = &winbond_g},
    {"W25N01GW",          PAGE_2K(128M, 64, 1),  "\xEF\xBA\x21", .family = &winbond_g},
    {"W25M02GV",          PAGE_2K(256M, 64, 1),  "\xEF\xAB\x21", .family = &winbond_g, DIES(C2)},
    {"W25N01JW",          PAGE_2K(128M, 64, 1),  "\xEF\xBC\x21", .family = &winbond_j},
    {"W25N02JW",          PAGE_2K(256M, 64, 1),  "\xEF\xBF\x22", .family = &winbond_j},
    {"W25N01KV",          PAGE_2K(128M, 96, 4),  "\xEF\xAE\x21", .family = &winbond_1k},
    {"W25N02KW",          PAGE_2K(256M, 128, 8), "\xEF\xBA\x22", .family = &winbond_k},
    {"W25N04KV",          PAGE_2K(512M, 128, 8), "\xEF\xAA\x23", .family = &winbond_k},
    {"W25N04KW",          PAGE_2K(512M, 128, 8), "\xEF\xBA\x23", .family = &winbond_k},
    {"W35N01JW",          PAGE_4K(128M, 128, 1), "\xEF\xDC\x21", .family = &winbond_octal},
    {"W35N02JW",          PAGE_4K(256M, 128, 1), "\xEF\xDF\x22", .family = &winbond_octal},
    {"W35N04JW",          PAGE_4K(512M, 128, 1), "\xEF\xDF\x23", .family = &winbond_octal},

    {"XT26G01A",          PAGE_2K(128M, 64, 8),  "\x0B\xE1",     .family = &xtx_a},
    {"XT26G02A",          PAGE_2K(256M, 64, 8),  "\x0B\xE2",     .family = &xtx_a},
    {"XT26G04A",          CUSTOM(512M, 256K, 2K, 64, 8), "\x0B\xE3",     .family = &xtx_a},
    {"XT26G01C",          PAGE_2K(128M, 128, 8), "\x0B\x11",     .family = &xtx_c},
    {"XT26G04C",          PAGE_4K(512M, 256, 8), "\x0B\x13",     .family = &xtx_c},
    {"XT26G01D",          PAGE_2K(128M, 128, 8), "\x0B\x31",     .family = &xtx_d},
    {"XT26G11D",          PAGE_2K(128M, 128, 8), "\x0B\x34",     .family = &xtx_d},
    {"XT26Q01D",          PAGE_2K(128M, 128, 8), "\x0B\x51",     .family = &xtx_d},
    {"XT26G02D",          PAGE_2K(256M, 128, 8), "\x0B\x32",     .family = &xtx_d},
    {"XT26G12D",          PAGE_2K(256M, 128, 8), "\x0B\x35",     .family = &xtx_d},
    {"XT26Q02D",          PAGE_2K(256M, 128, 8), "\x0B\x52",     .family = &xtx_d},
    {"XT26G04D",          PAGE_4K(512M, 256, 8), "\x0B\x33",     .family = &xtx_d},
    {"XT26Q04D",          PAGE_4K(512M, 256, 8), "\x0B\x53",     .family = &xtx_d},
};
/* clang-format on */

const struct modelled_nand *modelled_nand_at(size_t index)
{
    return index < sizeof parts / sizeof *parts ? &parts[index] : NULL;
}

const struct modelled_nand *modelled_nand_named(const char *name)
{
    const struct modelled_nand *part;
    for (size_t i = 0; (part = modelled_nand_at(i)); i++)
        if (strcasecmp(name, part->name) == 0)
            break;
    return part;
}

static bool suits(const struct modelled_nand *part, const struct chip_spec *spec)
{
    struct chip_spec own;
    return chip_spec_parse(part->chip, &own, NULL) == 0 &&
           memcmp(&own.geometry, &spec->geometry, sizeof own.geometry) == 0 &&
           own.spare_size == spec->spare_size && own.layout.strength == spec->layout.strength &&
           own.hidden_last == spec->hidden_last;
}

const struct modelled_nand *modelled_nand_for(const struct chip_spec *spec, const char *name)
{
    const struct modelled_nand *part;
    for (size_t i = 0; (part = modelled_nand_at(i)); i++)
        if ((!name || strcasecmp(name, part->name) == 0) && suits(part, spec))
            break;
    return part;
}
