#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/dice.h"

#define NAND_UNLOCKED "wait, 1F A0 =00, "
#define NAND_PROGRAM_PAGE_0 "06, 02 00 00 >16, 10 00 00 00, wait, "

struct mistake {
    const char *script;
    const char *words;
};

Test(spi_nand_model, refuses_each_wrong_sequence)
{
    static const struct mistake mistakes[] = {
        {"9F 00 <2", "while busy"},
        {"wait, 13 00 00 00, 03 00 00 00 <4", "while busy"},
        {"wait, 0F C0", "missing or unwanted"},
        {"wait, 13 00 00", "address and dummy bytes"},
        {"wait, 0B 00 00 <4", "address and dummy bytes"},
        {"wait, 3B 00 00 00 <4", "wrong lanes"},
        {"wait, 6B 00 00 00 <4x4", "QE clear"},
        {"wait, 06, 32 00 00 >4x4", "QE clear"},
        {"wait, 5F", "unknown command"},
        {"wait, 0F D0 <1", "no feature"},
        {"wait, 1F C0 =00", "does not take"},
        {"wait, 1F B0 =90", "locked for good"},
        {"wait, 1F B0 =18", "does not define"},
        {"wait, 1F B0 =50, 06, 10 00 00 00", "OTP area"},
        {"wait, 1F B0 =50, 13 00 00 04", "out of range"},
        {"wait, 13 00 FF C0", "out of range"},
        {"wait, 03 08 7F 00 <2", "out of range"},
        {NAND_UNLOCKED "02 00 00 >4", "without write enable"},
        {NAND_UNLOCKED "06, 04, D8 00 00 00", "without write enable"},
        {NAND_UNLOCKED NAND_PROGRAM_PAGE_0 "10 00 00 01", "without write enable"},
        {NAND_UNLOCKED NAND_PROGRAM_PAGE_0 NAND_PROGRAM_PAGE_0, "page 0"},
        {NAND_UNLOCKED "06, 02 00 00 >16, 10 00 00 01", "page 1"},
        {NAND_UNLOCKED "13 00 01 40, wait, " NAND_PROGRAM_PAGE_0, "left over"},
        {NAND_UNLOCKED "06, D8 00 01 40", "bad"},
        {NAND_UNLOCKED "06, 02 00 00 >16, 10 00 01 40", "bad"},
    };
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        spi_rig_expect_refusal(spi_rig_for_nand("nand-128m", NULL), mistakes[i].script, mistakes[i].words);
}

Test(spi_nand_model, refuses_what_ignores_a_quirk)
{
    static const struct {
        const char *part;
        struct mistake mistake;
    } cases[] = {
        {"W25N01GV", {"wait, 1F B0 =10, 03 00 00 00 <4", "BUF clear"}},
        {"W25N01GV", {"wait, C2 =01", "unknown command"}},
        {"W25M02GV", {"wait, 13 01 00 00", "out of range"}},
        {"W25M02GV", {"wait, C2 =02", "no die 2"}},
        {"W25M02GV", {"wait, 1F D0 =40", "does not take"}},
        {"W25M02GV", {"wait, 1F B0 =18, C2 =01, 03 00 00 00 <4", "BUF clear"}},
        {"GD5F1GQ4UF", {"wait, 03 01 00 00 <4", "out of range"}},
        {"GD5F1GQ4UF", {"wait, 03 00 00 01 <4", "odd column"}},
        {"GD5F1GQ4xA", {"wait, 0F F0 <1", "no feature"}},
        {"MT29F2G01ABAGD", {"wait, 13 00 00 40, wait, 03 00 00 00 <4", "wrong plane"}},
        {"MT29F2G01ABAGD", {NAND_UNLOCKED "06, 02 00 00 >16, 10 00 00 40", "other plane"}},
        {"MT29F4G01ABAFD", {"wait, 03 00 00 00 <4", "continuous read"}},
        {"MT29F4G01ADAGD", {"wait, 06, 1F D0 =40, D8 00 00 00", "without write enable"}},
        {"MX35LF4G24AD", {NAND_UNLOCKED "06, 02 10 00 >16, 10 00 00 40", "other plane"}},
        {"MX35LF1G24AD", {"wait, 1F B0 =10", "does not define"}},
        {"MX35LF2GE4AB", {"wait, 7C 00 <1", "unknown command"}},
        {"S35ML01G301", {"wait, 1F B0 =00", "must stay on"}},
        {"TC58CVG0S3HRAIG", {"wait, 06, 32 00 00 >4x4", "unknown command"}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        spi_rig_expect_refusal(spi_rig_for_nand_part(cases[i].part), cases[i].mistake.script,
                               cases[i].mistake.words);
}

Test(spi_nand_model, gives_its_id_in_its_makers_way)
{
    static const struct {
        const char *part, *script;
        int last_byte;
    } cases[] = {
        {"GD5F1GQ4UF", "wait, 9F <1", 0xC8},    {"GD5F1GQ4UF", "wait, 9F 00 <1", 0xB1},
        {"GD5F1GQ4UE", "wait, 9F 00 <1", 0xC8}, {"GD5F1GQ4UE", "wait, 9F 01 <1", 0xD1},
        {"GD5F1GQ5UE", "wait, 9F 01 <1", 0xC8}, {"GD5F1GQ5UE", "wait, 9F <1", 0xFF},
        {"GD5F1GQ5UE", "wait, 9F 00 <3", 0xC8}, {"F50D2G41KA", "wait, 9F 00 <3", 0x7F},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct spi_rig *rig = spi_rig_for_nand_part(cases[i].part);
        cr_expect_eq(spi_rig_play(rig, cases[i].script), cases[i].last_byte, "%s: %s", cases[i].part,
                     cases[i].script);
        spi_rig_free(rig);
    }
}

Test(spi_nand_model, a_locked_block_sets_the_failure_bits_until_a_reset)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    cr_expect_eq(spi_rig_play(rig, "0F C0 <1"), 0x01);
    cr_expect_eq(spi_rig_play(rig, "wait, 06, D8 00 00 00, wait, 0F C0 <1"), 0x04);
    cr_expect_eq(spi_rig_play(rig, NAND_PROGRAM_PAGE_0 "0F C0 <1"), 0x0C);
    cr_expect_eq(spi_rig_play(rig, "1F A0 =00, FF, wait, 0F C0 <1"), 0x00);
    cr_expect_eq(spi_rig_play(rig, "0F A0 <1"), 0x38);
    cr_expect_eq(chip_bench_stats(&rig->bench).page_programs, 0);
    spi_rig_free(rig);
}

Test(spi_nand_model, a_load_keeps_the_rest_of_the_cache)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    cr_expect_eq(spi_rig_play(rig, "wait, 06, 02 00 09 =5A, 02 00 00 >4, 03 00 09 00 <1"), 0x5A);
    spi_rig_free(rig);
}

Test(spi_nand_model, otp_pages_lie_in_the_last_block)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    cr_assert_eq(chip_poke(rig->bench.chip, 1023, 2 * 2048, "\x42", 1), 0);
    cr_expect_eq(spi_rig_play(rig, "wait, 1F B0 =50, 13 00 00 02, wait, 03 00 00 00 <1"), 0x42);
    cr_expect_eq(spi_rig_play(rig, "1F B0 =10, 13 00 00 02, wait, 03 00 00 00 <1"), 0xFF);
    spi_rig_free(rig);
}

Test(spi_nor_model, refuses_each_wrong_sequence)
{
    static const struct mistake mistakes[] = {
        {"0B 00 00 00 <4", "address and dummy bytes"},
        {"0C 00 00 00 00 00 <4", "unknown command"},
        {"0B 0F FF FF 00 <2", "past the chip's end"},
        {"06, 20 10 00 00", "past the chip's end"},
        {"06, 01 =00", "status write"},
        {"70 <1", "unknown command"},
        {"30", "unknown command"},
        {"06, B7", "4-byte mode"},
        {"06, 98", "global unlock"},
        {"02 00 00 00 >4", "without write enable"},
        {"06, 02 00 00 00 >4, wait, 20 00 00 00", "without write enable"},
        {"06, 02 00 00 00 >4, 06", "while busy"},
        {"06, 02 00 00 FF >2", "wraps"},
        {"06, 02 00 00 00 =0F, wait, 06, 02 00 00 00 =F0", "needs an erase"},
        {"06, D8 00 00 00", "no erase D8"},
        {"06, 20 00 08 00", "within a sector"},
    };
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        spi_rig_expect_refusal(spi_rig_for_nor("nor:size=1M,block=4K", (struct spi_nor_model_options){0}),
                               mistakes[i].script, mistakes[i].words);
}
