/* tephractl ls: lists a volume's files. */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/field/source.h"
#include "tools/ctl/field/walk.h"

static const char usage[] =
    "Usage: tephractl ls [-l] [-R] [--snapshot NAME] DEVICE [PATH]\n"
    "Lists a directory of the volume. DEVICE may be a dump or a firmware file. It is not written.\n"
    "\n"
    "  -l, --long       also print mode, links, owner, group, size and time (UTC)\n"
    "  -R, --recursive  list subdirectories too\n"
    "  --snapshot NAME  read that snapshot\n" KEY_USAGE;

struct style {
    bool is_long, is_recursive;
};

static void print_mode(uint32_t mode)
{
    enum { TYPE_SHIFT = 12 };
    char text[] = "?rwxrwxrwx";
    text[0] = "?pc?d?b?-?l?s???"[(mode & S_IFMT) >> TYPE_SHIFT];
    for (unsigned i = 0; i < 9; i++)
        if (!(mode & S_IRUSR >> i))
            text[1 + i] = '-';
    if (mode & S_ISUID)
        text[3] = mode & S_IXUSR ? 's' : 'S';
    if (mode & S_ISGID)
        text[6] = mode & S_IXGRP ? 's' : 'S';
    if (mode & S_ISVTX)
        text[9] = mode & S_IXOTH ? 't' : 'T';
    (void)fputs(text, stdout);
}

static void print_details(const struct tephra_stat *stat)
{
    print_mode(stat->mode);
    printf(" %3" PRIu32 " %5" PRIu32 " %5" PRIu32, stat->links, stat->uid, stat->gid);
    if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode))
        printf(" %4" PRIu32 ", %4" PRIu32, stat->device_major, stat->device_minor);
    else
        printf(" %10" PRIu64, stat->size);
    printf(" %s ", date_text(stat->mtime.seconds).text);
}

static bool print_entry(struct walk *walk, const char *path, const struct tephra_stat *stat)
{
    const struct style *style = walk->context;
    char target[TEPHRA_TARGET_MAX + 1];
    int target_length =
        style->is_long && S_ISLNK(stat->mode) ? tephra_readlink(walk->fs, stat->ino, target) : 0;
    if (style->is_long)
        print_details(stat);
    text_print(stdout, path);
    if (target_length > 0) {
        (void)fputs(" -> ", stdout);
        text_print(stdout, target);
    }
    putchar('\n');
    if (target_length < 0)
        walk_complain(walk, path, "cannot read the link", source_strerror(target_length));
    return style->is_recursive;
}

static int list(const struct source *source, const char *path, struct style style)
{
    struct tephra_stat stat;
    if (source_resolve(source, path, false, &stat) < 0)
        return EXIT_FAILURE;
    struct walk walk = {.fs = source->fs, .context = &style, .visit = print_entry};
    if (S_ISDIR(stat.mode))
        walk_tree(&walk, stat.ino);
    else
        print_entry(&walk, path, &stat);
    return walk.has_failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_ls(int argc, char **argv)
{
    static const struct option options[] = {{"long", no_argument, NULL, 'l'},
                                            {"recursive", no_argument, NULL, 'R'},
                                            {"snapshot", required_argument, NULL, 's'},
                                            {0}};
    struct source_options choices = {0};
    struct style style = {0};
    for (int option;
         (option = next_keyed_option(argc, argv, "lR", options, usage, &choices.key)) != OPTION_END;) {
        if (option == OPTION_BAD)
            return EXIT_USAGE;
        if (option == 's')
            choices.snapshot = optarg;
        style.is_long |= option == 'l';
        style.is_recursive |= option == 'R';
    }
    if (expect_operands(argc, argv, 1, 2, "DEVICE"))
        return EXIT_USAGE;

    struct source source;
    if (source_open(&source, argv[optind], &choices) < 0)
        return EXIT_FAILURE;
    return source_close(&source, list(&source, optind + 1 < argc ? argv[optind + 1] : "/", style));
}
