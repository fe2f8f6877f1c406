/* A chart as an SVG picture: a grid for use above one for wear, each with its key. */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tools/common/memory.h"
#include "tools/common/text.h"
#include "tools/ctl/map/chart.h"

/* In pixels. */
enum { LEFT = 64, GRID_WIDTH = 768, WIDTH = LEFT + GRID_WIDTH + 24, LINE = 26, SWATCH = 12, KEY_STEP = 108 };

enum { RAMP_STEPS = 10 };

static const uint32_t use_colours[BLOCK_USES] = {
    [TEPHRA_BLOCK_FREE] = 0xE9ECEF, [TEPHRA_BLOCK_ANCHOR] = 0x9C5BC4, [TEPHRA_BLOCK_LOG] = 0x2FA36B,
    [TEPHRA_BLOCK_DATA] = 0x14508C, [TEPHRA_BLOCK_BAD] = 0xE0182D,
};
enum { EMPTY_DATA = 0xB5D7F2, LEAST_WEAR = 0xFDF1D6, MOST_WEAR = 0x7A4A00 };

struct canvas {
    FILE *stream;
    uint32_t columns, pitch;
    uint32_t y; /* Of the next thing drawn. */
};

static uint32_t blend(uint32_t from, uint32_t to, double share)
{
    uint32_t colour = 0;
    for (unsigned shift = 0; shift < 24; shift += 8)
        colour |= (uint32_t)((from >> shift & 0xFF) * (1 - share) + (to >> shift & 0xFF) * share + 0.5)
                  << shift;
    return colour;
}

static uint32_t colour_of_use(const struct cell *cell)
{
    uint32_t colour = use_colours[cell->use];
    return cell->use == TEPHRA_BLOCK_DATA ? blend(EMPTY_DATA, colour, cell->fullness) : colour;
}

static uint32_t colour_of_wear(const struct cell *cell)
{
    return cell->use == TEPHRA_BLOCK_BAD ? use_colours[cell->use] : blend(LEAST_WEAR, MOST_WEAR, cell->wear);
}

static void print_as_xml(FILE *stream, const char *untrusted)
{
    char *text = must_have(text_escape(untrusted));
    for (const char *next = text; *next; next++)
        if (*next == '<' || *next == '>' || *next == '&')
            (void)fprintf(stream, "&#%d;", *next);
        else
            (void)fputc(*next, stream);
    free(text);
}

/* The caller ends the element. */
static void begin_square(const struct canvas *canvas, uint32_t x, uint32_t y, uint32_t side, uint32_t colour)
{
    (void)fprintf(canvas->stream,
                  "<rect x='%" PRIu32 "' y='%" PRIu32 "' width='%" PRIu32 "' height='%" PRIu32
                  "' fill='#%06" PRIx32 "'",
                  x, y, side, side, colour);
}

/* Draws words on the current line, and frees them. */
static void draw_words(const struct canvas *canvas, uint32_t x, const char *style, char *words)
{
    (void)fprintf(canvas->stream, "<text x='%" PRIu32 "' y='%" PRIu32 "' %s>", x, canvas->y + SWATCH - 1,
                  style);
    print_as_xml(canvas->stream, words);
    (void)fputs("</text>\n", canvas->stream);
    free(words);
}

/* Draws a run of swatches, and returns where the words after it go. */
static uint32_t draw_ramp(const struct canvas *canvas, uint32_t x, uint32_t from, uint32_t to)
{
    uint32_t steps = from == to ? 1 : RAMP_STEPS;
    for (uint32_t step = 0; step < steps; step++, x += SWATCH) {
        begin_square(canvas, x, canvas->y, SWATCH, blend(from, to, step / (RAMP_STEPS - 1.0)));
        (void)fputs("/>\n", canvas->stream);
    }
    return x + SWATCH / 2;
}

static void draw_cell(const struct canvas *canvas, uint32_t column, const struct cell *cell, uint32_t colour)
{
    begin_square(canvas, LEFT + column * canvas->pitch, canvas->y, canvas->pitch - 1, colour);
    (void)fprintf(canvas->stream, "><title>block %" PRIu32, cell->first_block);
    if (cell->block_count > 1)
        (void)fprintf(canvas->stream, " to %" PRIu32, cell->first_block + cell->block_count - 1);
    (void)fprintf(canvas->stream, ": %s, %.0f%% live, %" PRIu32 " erases</title></rect>\n",
                  block_use_name(cell->use), 100 * cell->fullness, cell->erase_count);
}

static void draw_grid(struct canvas *canvas, const struct chart *chart,
                      uint32_t (*colour_of)(const struct cell *))
{
    canvas->y += LINE;
    uint32_t rows_per_label = howmany(2 * SWATCH, canvas->pitch);
    for (uint32_t first = 0; first < chart->cell_count; first += canvas->columns) {
        const struct cell *row = &chart->cells[first];
        if (first / canvas->columns % rows_per_label == 0)
            draw_words(canvas, LEFT - SWATCH / 2, "text-anchor='end' font-size='11' fill='#666'",
                       string_format("%" PRIu32, row->first_block));
        for (uint32_t column = 0; column < MIN(canvas->columns, chart->cell_count - first); column++)
            draw_cell(canvas, column, &row[column], colour_of(&row[column]));
        canvas->y += canvas->pitch;
    }
    canvas->y += LINE;
}

static void draw_use(struct canvas *canvas, const struct chart *chart)
{
    static const enum tephra_block_use plain_uses[] = {TEPHRA_BLOCK_FREE, TEPHRA_BLOCK_LOG,
                                                       TEPHRA_BLOCK_ANCHOR, TEPHRA_BLOCK_BAD};
    draw_words(canvas, SWATCH, "font-weight='bold'", string_format("Use"));
    draw_words(canvas, draw_ramp(canvas, LEFT, EMPTY_DATA, use_colours[TEPHRA_BLOCK_DATA]), "",
               string_format("data, 0 to 100%% live (%" PRIu32 ")", chart->blocks_by_use[TEPHRA_BLOCK_DATA]));
    uint32_t x = LEFT + GRID_WIDTH - 4 * KEY_STEP;
    for (size_t i = 0; i < sizeof plain_uses / sizeof *plain_uses; i++, x += KEY_STEP) {
        enum tephra_block_use use = plain_uses[i];
        draw_words(canvas, draw_ramp(canvas, x, use_colours[use], use_colours[use]), "",
                   string_format("%s (%" PRIu32 ")", block_use_name(use), chart->blocks_by_use[use]));
    }
    draw_grid(canvas, chart, colour_of_use);
}

static void draw_wear(struct canvas *canvas, const struct chart *chart)
{
    draw_words(canvas, SWATCH, "font-weight='bold'", string_format("Wear"));
    draw_words(canvas, draw_ramp(canvas, LEFT, LEAST_WEAR, MOST_WEAR), "",
               string_format("%" PRIu32 " to %" PRIu32 " erases; the mean is %.1f", chart->erase_min,
                             chart->erase_max, chart->erase_mean));
    draw_grid(canvas, chart, colour_of_wear);
}

static void draw_heading(struct canvas *canvas, const struct chart *chart)
{
    const struct tephra_info *info = chart->info;
    draw_words(canvas, SWATCH, "font-size='17' font-weight='bold'",
               string_format("%s", *info->label ? info->label : "tephrafs volume"));
    canvas->y += LINE;
    draw_words(canvas, SWATCH, "fill='#666'",
               string_format("%" PRIu32 " blocks of %s, %" PRIu32 " to a square; %s of %s used",
                             info->block_count, size_text(info->block_size).text, chart->blocks_per_cell,
                             size_text(info->used).text, size_text(info->capacity).text));
    canvas->y += 2 * LINE - SWATCH;
}

void chart_draw_svg(const struct chart *chart, FILE *stream)
{
    struct canvas canvas = {stream, .columns = chart->cell_count <= 256 ? 32 : 64, .y = LINE - SWATCH / 2};
    if (chart->cell_count > 2048)
        canvas.columns = 128;
    canvas.pitch = GRID_WIDTH / canvas.columns;
    uint32_t grid_height = howmany(chart->cell_count, canvas.columns) * canvas.pitch;
    uint32_t height = 3 * LINE + 2 * (grid_height + 2 * LINE);

    (void)fprintf(stream,
                  "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%" PRIu32
                  "' viewBox='0 0 %d %" PRIu32 "' font-family='sans-serif' font-size='12' fill='#222'>\n"
                  "<rect width='100%%' height='100%%' fill='#fff'/>\n",
                  WIDTH, height, WIDTH, height);
    draw_heading(&canvas, chart);
    draw_use(&canvas, chart);
    draw_wear(&canvas, chart);
    (void)fputs("</svg>\n", stream);
}
