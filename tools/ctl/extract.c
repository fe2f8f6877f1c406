/* tephractl extract: copies a volume's files to a directory of the host.
 *
 * Nothing outside that directory can change, because the walk gives only sound paths, and enters only
 * directories that this run has just made. */
#include <dirent.h>
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/field/restore.h"
#include "tools/ctl/field/source.h"

static const char usage[] =
    "Usage: tephractl extract [--snapshot NAME] DEVICE DIR [PATH]\n"
    "Copies the volume's files, or those under PATH, into DIR, which is made if it is missing.\n"
    "DEVICE may be a dump or a firmware file. It is not written, and no file is replaced.\n"
    "Fails if anything was left out, after saving all that it can.\n"
    "\n"
    "  --snapshot NAME  read that snapshot\n" KEY_USAGE;

struct saved {
    struct tephra_stat stat;
    char *path;
};

struct extraction {
    void *linked_files;        /* Each a struct saved, by inode. */
    struct saved *directories; /* Their attributes wait, since a mode may lock us out. */
    size_t directory_count;
    uint64_t files_done, files_total;
};

static int compare_saved(const void *left, const void *right)
{
    const struct saved *a = left, *b = right;
    return (a->stat.ino > b->stat.ino) - (a->stat.ino < b->stat.ino);
}

static void free_saved(void *saved)
{
    free(((struct saved *)saved)->path);
    free(saved);
}

static void remember(struct extraction *extraction, const char *path, const struct tephra_stat *stat)
{
    const struct saved saved = {*stat, must_have(strdup(path))};
    if (S_ISDIR(stat->mode)) {
        extraction->directories =
            array_extend(extraction->directories, extraction->directory_count, sizeof saved);
        extraction->directories[extraction->directory_count++] = saved;
        return;
    }
    struct saved *kept = must_have(malloc(sizeof *kept));
    *kept = saved;
    must_have(tsearch(kept, &extraction->linked_files, compare_saved));
}

static bool save(struct walk *walk, const char *path, const struct tephra_stat *stat)
{
    struct extraction *extraction = walk->context;
    progress_update(&walk->progress, extraction->files_done++, extraction->files_total);

    const struct saved key = {.stat = *stat};
    struct saved *const *first = tfind(&key, &extraction->linked_files, compare_saved);
    if (first) {
        if (link((*first)->path, path) < 0)
            walk_complain(walk, path, "not saved", strerror(errno));
        return false;
    }
    if (!restore_file(walk, path, stat))
        return false;
    if (S_ISDIR(stat->mode) || stat->links > 1)
        remember(extraction, path, stat);
    if (!S_ISDIR(stat->mode))
        restore_attributes(walk, path, stat);
    return true;
}

static bool working_directory_is_empty(void)
{
    DIR *directory = opendir(".");
    if (!directory)
        return false;
    int count = 0;
    while (count <= 2 && readdir(directory))
        count++;
    closedir(directory);
    return count <= 2;
}

static int extract_here(struct tephra *fs, const struct tephra_stat *top)
{
    struct tephra_statfs statfs;
    tephra_statfs(fs, &statfs);
    struct extraction extraction = {.files_total = statfs.files - statfs.free_files};
    struct walk walk = {fs, &extraction, save, .progress = progress_begin("Extracting")};

    /* A directory that has other files in it keeps its own attributes. */
    if (working_directory_is_empty())
        remember(&extraction, ".", top);
    walk_tree(&walk, top->ino);
    while (extraction.directory_count > 0) {
        struct saved *directory = &extraction.directories[--extraction.directory_count];
        restore_attributes(&walk, directory->path, &directory->stat);
        free(directory->path);
    }
    free(extraction.directories);
    tdestroy(extraction.linked_files, free_saved);
    return walk.has_failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int extract(const struct source *source, const char *path, const char *directory)
{
    struct tephra_stat top;
    if (source_resolve(source, path, true, &top) < 0)
        return EXIT_FAILURE;
    if (!S_ISDIR(top.mode))
        return failure("%s: %s: not a directory; 'tephractl cat' copies one file", source->name, path);
    umask(S_IRWXG | S_IRWXO);
    if ((mkdir(directory, S_IRWXU) < 0 && errno != EEXIST) || chdir(directory) < 0)
        return failure("%s: %s", directory, strerror(errno));
    return extract_here(source->fs, &top);
}

int command_extract(int argc, char **argv)
{
    struct source_options options;
    if (source_parse_options(argc, argv, usage, &options) ||
        expect_operands(argc, argv, 2, 3, "DEVICE and DIR"))
        return EXIT_USAGE;
    struct source source;
    if (source_open(&source, argv[optind], &options) < 0)
        return EXIT_FAILURE;
    const char *path = optind + 2 < argc ? argv[optind + 2] : "/";
    return source_close(&source, extract(&source, path, argv[optind + 1]));
}
