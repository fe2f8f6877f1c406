/* tephractl dump: copies every block of a device to a file. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/device.h"
#include "tools/common/draft.h"
#include "tools/common/dumper.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/common/volume.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl dump [--spare] DEVICE IMAGE\n"
    "Copies all of DEVICE to a file, or with - to standard output. DEVICE is not written.\n"
    "A bad block is filled with 0xFF, so that the file works as a plain image.\n"
    "\n"
    "      --spare  copy every page as it lies on the chip: uncorrected, and with its spare bytes\n";

static int copy_blocks(struct dump_job *job, int file)
{
    struct progress progress = progress_begin("Dumping");
    job->context = &progress;
    job->progress = progress_update;
    struct tephra_error error = {""};
    const int result = dumper_run(job, file, &error);
    progress_clear(&progress);
    job->context = NULL;
    if (result < 0)
        return failure("%s", error.text);
    if (job->unreadable_blocks)
        complain("%s: warning: in %" PRIu32 " of the blocks, %s are saved as they most often read",
                 job->device_name, job->unreadable_blocks,
                 job->spare_size || job->flash->geometry.type == TEPHRA_NOR ? "unsteady bits"
                                                                            : "pages beyond the ECC");
    return EXIT_SUCCESS;
}

static int copy_to_file(struct dump_job *job)
{
    struct stat old;
    if (stat(job->file_name, &old) == 0 &&
        (!S_ISREG(old.st_mode) || names_one_file(job->device_name, job->file_name) ||
         device_names_a_chip(job->file_name)))
        return failure("%s: a dump replaces only an ordinary file, and never a device", job->file_name);

    struct draft draft;
    draft_begin(&draft, job->file_name);
    int file = draft_create(&draft), status = EXIT_FAILURE;
    if (file >= 0) {
        if (copy_blocks(job, file) == EXIT_SUCCESS && draft_publish(&draft) == 0)
            status = EXIT_SUCCESS;
        close(file);
    }
    draft_end(&draft);
    return status;
}

static int copy(struct dump_job *job, bool with_spare)
{
    job->spare_size = with_spare ? device_spare_size(job->flash) : 0;
    if (with_spare && job->spare_size == 0 && job->flash->geometry.type != TEPHRA_NOR)
        return failure("%s: its spare bytes cannot be read; leave out --spare", job->device_name);
    return strcmp(job->file_name, "-") == 0 ? copy_blocks(job, STDOUT_FILENO) : copy_to_file(job);
}

int command_dump(int argc, char **argv)
{
    static const struct option options[] = {{"spare", no_argument, NULL, 's'}, {0}};
    bool with_spare = false;
    for (int option; (option = next_option(argc, argv, "", options, usage)) != OPTION_END; with_spare = true)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 2, 2, "DEVICE and IMAGE"))
        return EXIT_USAGE;

    struct dump_job job = {.device_name = argv[optind], .file_name = argv[optind + 1]};
    struct contents contents;
    if (open_device_to_read(job.device_name, &job.flash, &contents) < 0)
        return EXIT_FAILURE;
    int status = copy(&job, with_spare);
    tephra_device_close(job.flash);
    return contents.kind == CONTENTS_CUT_OFF ? EXIT_FAILURE : status;
}
