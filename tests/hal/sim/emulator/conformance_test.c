#include "tests/support/conformance.h"

#include <criterion/criterion.h>

Test(emulator, every_preset_conforms)
{
    size_t count = 0;
    for (; chip_preset_name(count); count++)
        conformance_check_chip(chip_preset_name(count), "");
    cr_assert_eq(count, 9);
}

Test(emulator, custom_chips_conform)
{
    conformance_check_chip("nor:size=1M,block=4K", "");
    conformance_check_chip("nor:size=1M,block=64K,page=16", "");
    conformance_check_chip("nand:size=1M,block=16K,page=512,ecc=1", "");
    conformance_check_chip("nand:size=512M,block=256K,page=4K,spare=224", "");
    conformance_check_chip("nand:size=6M,block=96K,page=1536,ecc=24", "");
    conformance_check_chip("mlc:size=4G,block=2M,page=8K", "");
}
