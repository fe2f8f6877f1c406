/* tephractl dump: copies every block of a device to a file. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/device.h"
#include "hal/error.h"
#include "tools/common/draft.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/common/volume.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/field/raw_file.h"

static const char usage[] =
    "Usage: tephractl dump [--spare] DEVICE IMAGE\n"
    "Copies all of DEVICE to a file, or with - to standard output. DEVICE is not written.\n"
    "A bad block is filled with 0xFF, so that the file works as a plain image.\n"
    "\n"
    "      --spare  copy every page as it lies on the chip: uncorrected, and with its spare bytes\n";

struct dump {
    const char *name, *output_name;
    struct tephra_flash *flash;
    uint32_t spare_size; /* 0 for a plain image. */
    bool closes_gaps;    /* Bad blocks move to the end. */
    uint32_t next_block;
    uint32_t unreadable_blocks;
};

static int read_raw_block(const struct dump *dump, uint32_t block, uint8_t *data)
{
    const struct tephra_geometry *geometry = &dump->flash->geometry;
    size_t raw_page_size = (size_t)geometry->page_size + dump->spare_size;
    int result = 0;
    for (uint32_t page = 0; result >= 0 && page < geometry->block_size / geometry->page_size; page++)
        result = device_read_raw(dump->flash, block, page, data + page * raw_page_size);
    return result;
}

/* Returns 1, or 0 for a bad block or one past the end, or a negative errno value. */
static int is_usable(struct tephra_flash *flash, uint32_t block)
{
    int bad = block < flash->geometry.block_count ? flash->ops->is_bad(flash, block) : 1;
    return bad < 0 ? bad : !bad;
}

static int read_next_block(struct dump *dump, uint8_t *data)
{
    struct tephra_flash *flash = dump->flash;
    if (dump->spare_size)
        return read_raw_block(dump, dump->next_block++, data);
    int result;
    do
        result = is_usable(flash, dump->next_block++);
    while (result == 0 && dump->closes_gaps && dump->next_block < flash->geometry.block_count);

    if (result == 0)
        memset(data, 0xFF, flash->geometry.block_size);
    else if (result > 0)
        result = flash->ops->read(flash, dump->next_block - 1, 0, data, flash->geometry.block_size);
    dump->unreadable_blocks += result == -EBADMSG;
    return result == -EBADMSG ? 0 : result;
}

static int write_all(int file, const uint8_t *data, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t written = write(file, data + done, length - done);
        if (written < 0)
            return -errno;
        done += (size_t)written;
    }
    return 0;
}

static int copy_blocks(struct dump *dump, int file)
{
    const struct tephra_geometry *geometry = &dump->flash->geometry;
    size_t length =
        geometry->block_size + (size_t)(geometry->block_size / geometry->page_size) * dump->spare_size;
    uint8_t *data = must_have(malloc(length));
    struct progress progress = progress_begin("Dumping");
    int read_result = 0, write_result = 0;
    uint32_t block = 0;
    while (block < geometry->block_count && (read_result = read_next_block(dump, data)) >= 0 &&
           (write_result = write_all(file, data, length)) == 0)
        progress_update(&progress, ++block, geometry->block_count);
    progress_clear(&progress);
    free(data);

    if (read_result < 0)
        return failure("%s: block %" PRIu32 ": %s", dump->name, dump->next_block - 1,
                       flash_strerror(read_result));
    if (write_result < 0)
        return failure("%s: %s", dump->output_name, strerror(-write_result));
    if (dump->unreadable_blocks)
        complain("%s: warning: in %" PRIu32
                 " of the blocks, pages beyond the ECC are saved as they were read",
                 dump->name, dump->unreadable_blocks);
    return EXIT_SUCCESS;
}

static int copy_to_file(struct dump *dump)
{
    struct stat old;
    if (stat(dump->output_name, &old) == 0 &&
        (!S_ISREG(old.st_mode) || names_one_file(dump->name, dump->output_name) ||
         names_an_emulated_chip(dump->output_name)))
        return failure("%s: a dump replaces only an ordinary file, and never a device", dump->output_name);

    struct draft draft;
    draft_begin(&draft, dump->output_name);
    int file = draft_create(&draft), status = EXIT_FAILURE;
    if (file >= 0) {
        if (copy_blocks(dump, file) == EXIT_SUCCESS && draft_publish(&draft) == 0)
            status = EXIT_SUCCESS;
        close(file);
    }
    draft_end(&draft);
    return status;
}

/* A volume knows where its chip's bad blocks are only once it has been written to. Until then it finds them
 * by their marks, which a plain image lacks. */
static bool holds_an_unopened_image(struct tephra_flash *flash)
{
    struct tephra *fs;
    if (tephra_mount(flash, &(struct tephra_host){0}, &(struct tephra_mount_options){.read_only = true}, &fs,
                     NULL) < 0)
        return false;
    struct tephra_info info;
    tephra_info(fs, &info);
    tephra_abandon(fs);
    return info.unopened;
}

static int copy(struct dump *dump, bool with_spare)
{
    dump->spare_size = with_spare ? device_spare_size(dump->flash) : 0;
    if (with_spare && dump->spare_size == 0 && dump->flash->geometry.type != TEPHRA_NOR)
        return failure("%s: its spare bytes cannot be read; leave out --spare", dump->name);
    dump->closes_gaps = !dump->spare_size && holds_an_unopened_image(dump->flash);
    return strcmp(dump->output_name, "-") == 0 ? copy_blocks(dump, STDOUT_FILENO) : copy_to_file(dump);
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

    struct dump dump = {.name = argv[optind], .output_name = argv[optind + 1]};
    if (open_device(dump.name, true, &dump.flash) < 0)
        return EXIT_FAILURE;
    int status = copy(&dump, with_spare);
    tephra_device_close(dump.flash);
    return status;
}
