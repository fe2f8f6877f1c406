/* tephractl cat: copies one file of a volume to standard output. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "tools/common/program.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/field/source.h"

static const char usage[] = "Usage: tephractl cat [--snapshot NAME] DEVICE PATH\n"
                            "Prints a file of the volume, following symbolic links within it.\n"
                            "DEVICE may be a dump or a firmware file. It is not written.\n"
                            "\n"
                            "  --snapshot NAME  read that snapshot\n" KEY_USAGE;

enum { PIECE_SIZE = 1 << 15 };

static int print_file(const struct source *source, const char *path)
{
    struct tephra_stat stat;
    if (source_resolve(source, path, true, &stat) < 0)
        return EXIT_FAILURE;
    if (!S_ISREG(stat.mode))
        return failure("%s: %s: not a regular file", source->name, path);

    uint8_t piece[PIECE_SIZE];
    for (uint64_t offset = 0;;) {
        int64_t length = tephra_read(source->fs, stat.ino, offset, piece, sizeof piece);
        if (length < 0)
            return failure("%s: %s: after %" PRIu64 " bytes: %s", source->name, path, offset,
                           source_strerror((int)length));
        /* main reports lost output. */
        if (length == 0 || fwrite(piece, (size_t)length, 1, stdout) != 1)
            return EXIT_SUCCESS;
        offset += (uint64_t)length;
    }
}

int command_cat(int argc, char **argv)
{
    struct source_options options;
    if (source_parse_options(argc, argv, usage, &options) ||
        expect_operands(argc, argv, 2, 2, "DEVICE and PATH"))
        return EXIT_USAGE;
    struct source source;
    if (source_open(&source, argv[optind], &options) < 0)
        return EXIT_FAILURE;
    return source_close(&source, print_file(&source, argv[optind + 1]));
}
