#include "tools/common/geometry.h"

#include <inttypes.h>
#include <stdio.h>

#include "hal/size.h"

struct geometry_text geometry_text(const struct tephra_geometry *geometry)
{
    const char *type = geometry->type == TEPHRA_NOR ? "NOR" : geometry->type == TEPHRA_MLC ? "MLC" : "NAND";
    char pairs[32] = "";
    if (geometry->pair_distance)
        (void)snprintf(pairs, sizeof pairs, ", paired %" PRIu32 " apart", geometry->pair_distance);

    struct geometry_text words;
    (void)snprintf(words.text, sizeof words.text, "%s with %" PRIu32 " blocks of %.20s and %s of %.20s%s",
                   type, geometry->block_count, size_format(geometry->block_size).text,
                   geometry->type == TEPHRA_NOR ? "words" : "pages", size_format(geometry->page_size).text,
                   pairs);
    return words;
}

bool geometry_alike(const struct tephra_geometry *left, const struct tephra_geometry *right)
{
    return left->type == right->type && left->page_size == right->page_size &&
           left->block_size == right->block_size && left->pair_distance == right->pair_distance;
}

bool geometry_equal(const struct tephra_geometry *left, const struct tephra_geometry *right)
{
    return geometry_alike(left, right) && left->block_count == right->block_count;
}
