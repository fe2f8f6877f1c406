#include "tools/ctl/map/chart.h"

#include <stdlib.h>
#include <sys/param.h>

#include "tools/common/memory.h"

static const struct {
    const char *name;
    int rarity;
} uses[BLOCK_USES] = {
    [TEPHRA_BLOCK_FREE] = {"free", 0},     [TEPHRA_BLOCK_DATA] = {"data", 1}, [TEPHRA_BLOCK_LOG] = {"log", 2},
    [TEPHRA_BLOCK_ANCHOR] = {"anchor", 3}, [TEPHRA_BLOCK_BAD] = {"bad", 4},
};

const char *block_use_name(enum tephra_block_use use)
{
    return uses[use].name;
}

static void add_up(struct chart *chart, const struct tephra_block_info *blocks, uint32_t count)
{
    uint64_t erases = 0;
    uint32_t good = 0;
    for (const struct tephra_block_info *block = blocks; block < blocks + count; block++) {
        chart->blocks_by_use[block->use]++;
        if (block->use == TEPHRA_BLOCK_BAD)
            continue;
        chart->erase_min = good++ ? MIN(chart->erase_min, block->erase_count) : block->erase_count;
        chart->erase_max = MAX(chart->erase_max, block->erase_count);
        erases += block->erase_count;
    }
    chart->erase_mean = good ? (double)erases / good : 0;
}

static struct cell make_cell(const struct chart *chart, const struct tephra_block_info *blocks,
                             uint32_t first, uint32_t count)
{
    struct cell cell = {.first_block = first, .block_count = count, .use = TEPHRA_BLOCK_FREE};
    uint64_t live_bytes = 0;
    for (const struct tephra_block_info *block = blocks + first; block < blocks + first + count; block++) {
        if (uses[block->use].rarity > uses[cell.use].rarity)
            cell.use = block->use;
        if (block->use != TEPHRA_BLOCK_BAD)
            cell.erase_count = MAX(cell.erase_count, block->erase_count);
        live_bytes += block->live_bytes;
    }
    cell.fullness = MIN((double)live_bytes / count / chart->info->block_size, 1);
    if (cell.erase_count > chart->erase_min)
        cell.wear = (double)(cell.erase_count - chart->erase_min) / (chart->erase_max - chart->erase_min);
    return cell;
}

struct chart chart_make(const struct tephra_info *info, const struct tephra_block_info *blocks,
                        uint32_t count, uint32_t most_cells)
{
    struct chart chart = {.info = info, .blocks_per_cell = 1};
    while (howmany((uint64_t)count, chart.blocks_per_cell) > most_cells)
        chart.blocks_per_cell *= 2;
    chart.cell_count = (uint32_t)howmany((uint64_t)count, chart.blocks_per_cell);
    add_up(&chart, blocks, count);

    chart.cells = must_have(calloc(MAX(chart.cell_count, 1), sizeof *chart.cells));
    for (uint32_t i = 0; i < chart.cell_count; i++) {
        uint32_t first = i * chart.blocks_per_cell;
        chart.cells[i] = make_cell(&chart, blocks, first, MIN(chart.blocks_per_cell, count - first));
    }
    return chart;
}
