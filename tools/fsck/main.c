/* fsck.tephrafs: the command line over tephra_check. */
#include <inttypes.h>
#include <stdlib.h>

#include "tools/common/keys/locked.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/common/text.h"
#include "tools/common/volume.h"

static const char usage[] =
    "Usage: fsck.tephrafs [-n|-p|-y] [--rebuild] [KEY-OPTION] DEVICE\n"
    "Checks every structure and every data CRC of a volume that is not mounted, and names each damaged "
    "file.\n"
    "A power cut is not damage.\n\n"
    "  -n          only check, and never write (the default)\n"
    "  -p, -a      make the repairs that lose nothing\n"
    "  -y          make all repairs; what cannot be mended moves to /lost+found\n"
    "  --rebuild   trust no anchor or checkpoint, and make the index again from the records;\n"
    "              alone, it implies -y\n"
    "  -f          accepted for fsck(8): the check is always full\n" KEY_USAGE "\n"
    "Exit status: 0 clean, 1 repaired, 4 damage left, 8 could not check, 16 usage.\n";

/* As fsck(8) defines them. */
enum fsck_status { FSCK_CLEAN = 0, FSCK_REPAIRED = 1, FSCK_DAMAGED = 4, FSCK_FAILED = 8, FSCK_USAGE = 16 };

static enum tephra_repair repair_of(int letter)
{
    return letter == 'n' ? TEPHRA_REPAIR_NONE : letter == 'y' ? TEPHRA_REPAIR_ALL : TEPHRA_REPAIR_SAFE;
}

static int parse_arguments(int argc, char **argv, struct tephra_check_options *check, struct key_source *key)
{
    static const struct option options[] = {{"rebuild", no_argument, NULL, 'r'}, {0}};
    bool repair_chosen = false;
    for (int option; (option = next_keyed_option(argc, argv, "npayf", options, usage, key)) != OPTION_END;) {
        if (option == OPTION_BAD)
            return EXIT_USAGE;
        if (option == 'r') {
            check->rebuild = true;
        } else if (option != 'f') {
            if (repair_chosen && check->repair != repair_of(option))
                return usage_failure("give only one of -n, -p and -y");
            check->repair = repair_of(option);
            repair_chosen = true;
        }
    }
    if (check->rebuild && !repair_chosen)
        check->repair = TEPHRA_REPAIR_ALL;
    if (check->rebuild && check->repair == TEPHRA_REPAIR_SAFE && key->place != KEY_NOWHERE)
        return usage_failure(
            "-p never rebuilds an encrypted volume, since that could mix files of different times");
    return expect_operands(argc, argv, 1, 1, "DEVICE");
}

static void print_problem(void *context, const struct tephra_problem *problem)
{
    progress_clear(context);
    if (problem->path) {
        text_print(stdout, problem->path);
        (void)fputs(": ", stdout);
    }
    text_print(stdout, problem->text);
    puts(problem->repaired ? " (repaired)" : "");
}

static enum fsck_status print_verdict(const char *name, const struct tephra_check_totals *totals,
                                      enum tephra_repair repair, const struct contents *contents)
{
    text_print(stdout, name);
    if (totals->problems == 0)
        printf(": clean");
    else
        printf(": %" PRIu64 " problem%s, %" PRIu64 " repaired", totals->problems,
               totals->problems == 1 ? "" : "s", totals->repaired);
    printf("; files: %" PRIu64 ", directories: %" PRIu64 ", data: %s\n", totals->files, totals->directories,
           size_text(totals->data_bytes).text);

    if (contents->kind == CONTENTS_CUT_OFF) {
        puts("The file lacks a part of the volume. 'tephractl extract' saves the files that are intact.");
        return FSCK_DAMAGED;
    }
    if (totals->repaired >= totals->problems)
        return totals->problems ? FSCK_REPAIRED : FSCK_CLEAN;
    if (contents->kind != CONTENTS_VOLUME)
        printf("It cannot be repaired in this form: %s.\n", contents->words.text);
    else if (repair != TEPHRA_REPAIR_ALL)
        puts("To repair it, run fsck.tephrafs -y. 'tephractl dump' saves a copy first.");
    return FSCK_DAMAGED;
}

/* Wear is no damage, and no repair helps it. But "clean" alone would suggest that all is well. */
static bool is_worn_out(struct tephra_flash *flash)
{
    struct tephra_info info;
    return locked_info(flash, false, &info) == 0 && info.free_blocks == 0 && info.bad_blocks > 0;
}

static enum fsck_status check_device(const char *name, struct tephra_check_options options,
                                     const struct key_source *source)
{
    struct tephra_flash *flash;
    struct contents contents;
    if (open_device_to_check(name, options.repair == TEPHRA_REPAIR_NONE, &flash, &contents) < 0)
        return FSCK_FAILED;

    struct tephra_error error = {""};
    struct loaded_key key;
    int result = key_load(&key, source, &error);
    struct progress progress = progress_begin("Checking");
    options.context = &progress;
    options.progress = progress_update;
    options.report = print_problem;
    const struct tephra_host host = program_host();
    struct tephra_check_totals totals = {0};
    if (result == 0)
        result = key_check(flash, &host, &options, &key, &totals, &error);
    key_wipe(&key);
    progress_clear(&progress);
    if (result == 0 && is_worn_out(flash))
        puts("Blocks have gone bad and none is free, so writes may fail. 'tephractl extract' saves the "
             "files.");
    tephra_device_close(flash);
    if (result == 0)
        return print_verdict(name, &totals, options.repair, &contents);
    complain_of_device(name, &error);
    return FSCK_FAILED;
}

int main(int argc, char **argv)
{
    struct tephra_check_options options = {0};
    struct key_source key = {0};
    if (parse_arguments(argc, argv, &options, &key))
        return FSCK_USAGE;
    enum fsck_status status = check_device(argv[optind], options, &key);
    return (int)(finish_output(EXIT_SUCCESS) == EXIT_SUCCESS ? status : status | FSCK_FAILED);
}
