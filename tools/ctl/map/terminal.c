/* A chart as characters. Colour only repeats what they say. */
#include <inttypes.h>
#include <sys/param.h>

#include "tools/common/text.h"
#include "tools/ctl/map/chart.h"

enum { COLUMNS = 64, GROUP = 8, LEVELS = 10 };

enum colour { RED = 31, GREEN, YELLOW, BLUE, MAGENTA, CYAN, GREY = 90 };

struct symbol {
    char character;
    enum colour colour;
};

static const struct symbol use_symbols[BLOCK_USES] = {
    [TEPHRA_BLOCK_FREE] = {'.', GREY}, [TEPHRA_BLOCK_ANCHOR] = {'A', MAGENTA},
    [TEPHRA_BLOCK_LOG] = {'L', GREEN}, [TEPHRA_BLOCK_DATA] = {'0', CYAN},
    [TEPHRA_BLOCK_BAD] = {'X', RED},
};

static char digit_for(double share)
{
    return (char)('0' + MIN((int)(share * LEVELS), LEVELS - 1));
}

static struct symbol symbol_of_use(const struct cell *cell)
{
    struct symbol symbol = use_symbols[cell->use];
    if (cell->use == TEPHRA_BLOCK_DATA)
        symbol.character = digit_for(cell->fullness);
    return symbol;
}

static struct symbol symbol_of_wear(const struct cell *cell)
{
    if (cell->use == TEPHRA_BLOCK_BAD)
        return use_symbols[TEPHRA_BLOCK_BAD];
    char digit = digit_for(cell->wear);
    return (struct symbol){digit, digit >= '7' ? YELLOW : digit >= '3' ? GREEN : GREY};
}

static void draw_grid(const struct chart *chart, struct symbol (*symbol_of)(const struct cell *),
                      FILE *stream, bool in_colour)
{
    for (uint32_t i = 0; i < chart->cell_count; i++) {
        if (i % COLUMNS == 0)
            (void)fprintf(stream, "%6" PRIu32 " ", chart->cells[i].first_block);
        if (i % GROUP == 0)
            (void)fputc(' ', stream);
        struct symbol symbol = symbol_of(&chart->cells[i]);
        if (in_colour)
            (void)fprintf(stream, "\033[%dm%c\033[m", symbol.colour, symbol.character);
        else
            (void)fputc(symbol.character, stream);
        if ((i + 1) % COLUMNS == 0 || i + 1 == chart->cell_count)
            (void)fputc('\n', stream);
    }
}

void chart_draw_text(const struct chart *chart, FILE *stream, bool in_colour)
{
    const uint32_t *counts = chart->blocks_by_use;
    text_print(stream, chart->info->label);
    (void)fprintf(stream, "%s%" PRIu32 " blocks of %s", *chart->info->label ? ": " : "",
                  chart->info->block_count, size_text(chart->info->block_size).text);
    if (chart->blocks_per_cell > 1)
        (void)fprintf(stream, ", %" PRIu32 " to a character", chart->blocks_per_cell);

    (void)fprintf(stream,
                  "\n\nUse     0-9 data, by tenths live (%" PRIu32 ")   . free (%" PRIu32 ")\n"
                  "        A anchor (%" PRIu32 ")   L log (%" PRIu32 ")   X bad (%" PRIu32 ")\n",
                  counts[TEPHRA_BLOCK_DATA], counts[TEPHRA_BLOCK_FREE], counts[TEPHRA_BLOCK_ANCHOR],
                  counts[TEPHRA_BLOCK_LOG], counts[TEPHRA_BLOCK_BAD]);
    draw_grid(chart, symbol_of_use, stream, in_colour);

    (void)fprintf(stream, "\nWear    erases: 0 stands for %" PRIu32 ", 9 for %" PRIu32 "; the mean is %.1f\n",
                  chart->erase_min, chart->erase_max, chart->erase_mean);
    draw_grid(chart, symbol_of_wear, stream, in_colour);
}
