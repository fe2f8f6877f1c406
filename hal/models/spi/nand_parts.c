#include "hal/models/spi/nand_parts.h"

#include <string.h>
#include <strings.h>

#define CUSTOM(size, spare, ecc) "nand:size=" #size ",block=128K,page=2K,spare=" #spare ",ecc=" #ecc

static const struct modelled_nand parts[] = {
    {"HYF1GQ4UAA", "nand-128m", "\xFF\xC9\x51", "0111111111111132", 2, .has_quad_enable = true},
    {"HYF2GQ4UAA", "nand-256m", "\xFF\xC9\x52", "0111111111111132", 2, .has_quad_enable = true},
    {"W25N01GV", CUSTOM(128M, 64, 1), "\xFF\xEF\xAA\x21", "012", 2, .has_buffer_bit = true},
    {"W25N02KV", CUSTOM(256M, 128, 8), "\xFF\xEF\xAA\x22", "0111133332", 2, .has_buffer_bit = true},
    {"GD5F1GQ4xA", CUSTOM(128M, 64, 8), "\xFF\xC8\xF1", "0111111132", 1, .has_quad_enable = true},
    {"GD5F1GQ4UE", CUSTOM(128M, 128, 8), "\xFF\xC8\xD1", "0111111132", 1, .has_quad_enable = true},
    {"GD5F1GQ4UF", CUSTOM(128M, 128, 8), "\xC8\xB1\x48", "0111234567", 1, .has_quad_enable = true,
     .has_dummy_before_column = true},
    {"GD5F1GQ5UE", CUSTOM(128M, 128, 4), "\xFF\xC8\x51", "011112", 2, .has_quad_enable = true},
    {"MX35LF1GE4AB", CUSTOM(128M, 64, 4), "\xFF\xC2\x12", "011112", 0, .has_quad_enable = true,
     .marks_second_page = true},
    {"MT29F2G01ABAGD", CUSTOM(256M, 128, 8), "\xFF\x2C\x24", "0111333552", 2, .has_two_planes = true},
};

const struct modelled_nand *modelled_nand_at(size_t index)
{
    return index < sizeof parts / sizeof *parts ? &parts[index] : NULL;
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
        if (suits(part, spec) && (!name || strcasecmp(name, part->name) == 0))
            break;
    return part;
}
