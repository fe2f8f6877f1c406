/* A volume's blocks, boiled down to a grid of cells that can be drawn. */
#ifndef MAP_CHART_H
#define MAP_CHART_H

#include <stdio.h>

#include "fs/tephra.h"

enum { BLOCK_USES = TEPHRA_BLOCK_BAD + 1 };

/* One block or several neighbours. Of several, it shows the rarest use and the most wear. */
struct cell {
    uint32_t first_block, block_count;
    enum tephra_block_use use;
    double fullness; /* Live bytes, from 0 to 1. */
    uint32_t erase_count;
    double wear; /* From 0 for the volume's least erased good block, to 1 for its most. */
};

struct chart {
    const struct tephra_info *info;
    struct cell *cells;
    uint32_t cell_count, blocks_per_cell;
    uint32_t blocks_by_use[BLOCK_USES];
    uint32_t erase_min, erase_max;
    double erase_mean;
};

/* The caller frees `cells`. */
struct chart chart_make(const struct tephra_info *info, const struct tephra_block_info *blocks,
                        uint32_t count, uint32_t most_cells);

/* "free", "anchor" and so on. */
const char *block_use_name(enum tephra_block_use use);

void chart_draw_text(const struct chart *chart, FILE *stream, bool in_colour);
void chart_draw_svg(const struct chart *chart, FILE *stream);

#endif
