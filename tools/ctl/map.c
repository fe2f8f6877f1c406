/* tephractl map: draws the use and wear of a volume's blocks. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hal/device.h"
#include "tools/common/contents/raw_file.h"
#include "tools/common/program.h"
#include "tools/common/target.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/map/chart.h"

static const char usage[] = "Usage: tephractl map [--svg FILE] [--all] DEVICE|MOUNTPOINT\n"
                            "Draws the use and the wear of every block. The volume is not written.\n"
                            "\n"
                            "      --svg FILE  draw a picture there instead; - is standard output\n"
                            "      --all       give every block a place of its own, however many there are\n"
                            "\nIt needs no key, but authenticates what it draws if it gets one." KEY_USAGE;

enum { MOST_CHARACTERS = 1024, MOST_SQUARES = 8192 };

struct drawing {
    const char *svg_path;
    bool shows_all;
};

static int save_svg(const struct chart *chart, const char *path)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return failure("%s: %s", path, strerror(errno));
    chart_draw_svg(chart, file);
    bool failed = ferror(file);
    return fclose(file) != 0 || failed ? failure("%s: %s", path, strerror(errno)) : EXIT_SUCCESS;
}

static int draw(const struct drawing *drawing, const struct tephra_info *info,
                const struct tephra_block_info *blocks, uint32_t count)
{
    uint32_t most_cells = drawing->svg_path ? MOST_SQUARES : MOST_CHARACTERS;
    struct chart chart = chart_make(info, blocks, count, drawing->shows_all ? count : most_cells);
    int status = EXIT_SUCCESS;
    if (!drawing->svg_path)
        chart_draw_text(&chart, stdout, isatty(STDOUT_FILENO) && !getenv("NO_COLOR"));
    else if (strcmp(drawing->svg_path, "-") == 0)
        chart_draw_svg(&chart, stdout);
    else
        status = save_svg(&chart, drawing->svg_path);
    free(chart.cells);
    return status;
}

static bool holds_a_volume(const char *path)
{
    struct contents contents;
    return contents_of_path(&contents, path) && contents_can_be_read(&contents);
}

static int map(const char *name, const struct drawing *drawing, const struct key_source *key)
{
    if (drawing->svg_path && (device_names_a_chip(drawing->svg_path) ||
                              names_one_file(name, drawing->svg_path) || holds_a_volume(drawing->svg_path)))
        return failure("%s: the picture would overwrite a device", drawing->svg_path);
    struct target target;
    if (target_open(&target, name, true, key) < 0)
        return EXIT_FAILURE;
    struct tephra_info info;
    struct tephra_block_info *blocks = NULL;
    uint32_t count = 0;
    bool is_known = target_info(&target, &info) == 0 && target_blocks(&target, &blocks, &count) == 0;
    int status = target_close(&target) == 0 && is_known ? draw(drawing, &info, blocks, count) : EXIT_FAILURE;
    free(blocks);
    return status;
}

int command_map(int argc, char **argv)
{
    static const struct option options[] = {
        {"svg", required_argument, NULL, 's'}, {"all", no_argument, NULL, 'a'}, {0}};
    struct drawing drawing = {0};
    struct key_source key = {.is_optional = true};
    for (int option; (option = next_keyed_option(argc, argv, "", options, usage, &key)) != OPTION_END;) {
        if (option == OPTION_BAD)
            return EXIT_USAGE;
        if (option == 's')
            drawing.svg_path = optarg;
        drawing.shows_all |= option == 'a';
    }
    if (expect_operands(argc, argv, 1, 1, "DEVICE or MOUNTPOINT"))
        return EXIT_USAGE;
    return map(argv[optind], &drawing, &key);
}
