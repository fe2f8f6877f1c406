#include "tests/hal/sim/emulator/bench.h"

Test(chip_spec, presets_show_what_their_drivers_do)
{
    const struct {
        const char *name;
        struct tephra_geometry geometry;
        uint32_t spare_size, scrub_threshold;
    } cases[] = {
        {"nor-4m", {TEPHRA_NOR, 4, 65536, 64, 0}, 0, 0},
        {"nor-64m", {TEPHRA_NOR, 4, 262144, 254, 0}, 0, 0},
        {"nand-128m", {TEPHRA_NAND, 2048, 131072, 1023, 0}, 128, 11},
        {"nand-256m", {TEPHRA_NAND, 2048, 131072, 2047, 0}, 128, 11},
        {"fmc-4g", {TEPHRA_NAND, 8192, 524288, 8184, 0}, 256, 2},
        {"fmc-8g", {TEPHRA_NAND, 8192, 524288, 16376, 0}, 256, 2},
        {"fmc-16g", {TEPHRA_NAND, 8192, 524288, 32760, 0}, 256, 2},
        {"fmc-128g", {TEPHRA_NAND, 8192, 524288, 262136, 0}, 256, 2},
        {"vvdn-512g", {TEPHRA_MLC, 16384, 8388608, 67064, 18}, 1872, 12},
        {"vvdn-512g:blocks=64", {TEPHRA_MLC, 16384, 8388608, 56, 18}, 1872, 12},
        {"nor:size=16M,block=4K", {TEPHRA_NOR, 1, 4096, 4096, 0}, 0, 0},
        {"nor:size=33K,block=4224,page=528", {TEPHRA_NOR, 528, 4224, 8, 0}, 0, 0},
        {"nand:size=512M,block=256K,page=4K", {TEPHRA_NAND, 4096, 262144, 2048, 0}, 128, 6},
        {"nand:size=512mb,block=0x40000,page=4KiB,spare=224,ecc=4",
         {TEPHRA_NAND, 4096, 262144, 2048, 0},
         224,
         3},
        {"mlc:size=4G,block=2M,page=8K", {TEPHRA_MLC, 8192, 2097152, 2048, 6}, 240, 6},
        {"mlc:size=4G,block=2M,page=8K,pair-distance=9", {TEPHRA_MLC, 8192, 2097152, 2048, 9}, 240, 6},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct chip_bench bench = chip_bench_open(cases[i].name);
        struct tephra_geometry promised = chip_spec_geometry(chip_spec(bench.chip));
        cr_assert_arr_eq(&bench.flash->geometry, &cases[i].geometry, sizeof promised, "%s", cases[i].name);
        cr_assert_arr_eq(&promised, &cases[i].geometry, sizeof promised, "%s", cases[i].name);
        cr_assert_eq(device_spare_size(bench.flash), cases[i].spare_size, "%s", cases[i].name);
        cr_assert_eq(bench.flash->scrub_threshold, cases[i].scrub_threshold, "%s", cases[i].name);
        cr_assert_eq(bench.flash->fails_silently, promised.type == TEPHRA_NOR);
        cr_assert(chip_spec_matches_name(chip_spec(bench.chip)));
        chip_bench_close(&bench);
    }
}

Test(chip_spec, a_wrong_chip_is_refused_with_the_reason)
{
    const char *const cases[][2] = {
        {"", "choose nor-4m, nor-64m, nand-128m"},
        {"nand-128", "mlc:size=S,block=B,page=P"},
        {"nor", "needs block=SIZE"},
        {"nor:block=4K", "needs size=SIZE"},
        {"nor:size=1M,block=0", "needs block=SIZE"},
        {"nor:size=1M,block=4Q", "block=4Q: expected a size"},
        {"nor:size=10K,block=4K", "multiple of the block, 4 KiB"},
        {"nor:size=1000,block=100", "multiple of 256 bytes"},
        {"nor:size=1T,block=4K", "size can be at most 16 GiB"},
        {"nor:size=1M,block=4K,ecc=4", "unknown setting 'ecc'"},
        {"nor:size=1M,size=2M,block=4K", "'size' is given twice"},
        {"nand:size=1M,block=16K", "needs page=SIZE"},
        {"nand:size=1M,block=16K,page=100", "multiple of 512"},
        {"nand:size=1M,block=16K,page=32K", "multiple of 32 KiB"},
        {"nand:size=1M,block=16K,page=2K,spare=32", "ecc=8 needs spare=58"},
        {"nand:size=1M,block=16K,page=2K,ecc=0", "from 1 to 64"},
        {"nand:size=1M,block=16K,page=2K,pair-distance=2", "unknown setting 'pair-distance'"},
        {"mlc:size=1M,block=16K,page=2K,pair-distance=8", "less than the 8 pages"},
        {"fmc-4g:blocks=8", "from 9 to"},
        {"nor-4m:blocks=65", "from 1 to 64"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct chip_spec spec;
        struct tephra_error error;
        cr_assert_eq(chip_spec_parse(cases[i][0], &spec, &error), -EINVAL, "%s", cases[i][0]);
        expect_words(error, cases[i][0]);
        expect_words(error, cases[i][1]);
    }
}
