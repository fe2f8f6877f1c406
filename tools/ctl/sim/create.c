/* tephractl create: a blank emulated chip. */
#include <stdlib.h>
#include <string.h>

#include "hal/device_name.h"
#include "hal/sim/emulator/chip.h"
#include "hal/size.h"
#include "tools/common/program.h"
#include "tools/common/volume.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl create --chip CHIP [--bad-blocks N|B,B,...] [--seed N] FILE\n"
    "Makes a blank emulated chip in a new, sparse file.\n\n"
    "  --chip CHIP            nor-4m, nor-64m, nand-128m, nand-256m, fmc-4g, fmc-8g, fmc-16g, fmc-128g,\n"
    "                         vvdn-512g, or nor:size=16M,block=4K\n"
    "                         nand:size=512M,block=256K,page=4K[,spare=224][,ecc=8]\n"
    "                         mlc:size=4G,block=2M,page=8K[,pair-distance=6]\n"
    "                         and each of those three takes ,lanes=N\n"
    "  --bad-blocks N         N blocks, which the seed picks, are bad from the factory\n"
    "  --bad-blocks B,B,...   these blocks are; for block 7 alone write '7,'\n"
    "  --seed N               makes the bad blocks and later faults repeatable\n";

struct request {
    const char *chip, *bad_blocks, *file;
    uint64_t seed;
};

static int parse_arguments(int argc, char **argv, struct request *request)
{
    static const struct option options[] = {{"chip", required_argument, NULL, 'c'},
                                            {"bad-blocks", required_argument, NULL, 'b'},
                                            {"seed", required_argument, NULL, 's'},
                                            {0}};
    for (int option; (option = next_option(argc, argv, "", options, usage)) != OPTION_END;) {
        if (option == 'c')
            request->chip = optarg;
        else if (option == 'b')
            request->bad_blocks = optarg;
        else if (option != 's')
            return EXIT_USAGE;
        else if (number_parse(optarg, &request->seed) < 0)
            return usage_failure("--seed: '%s' is not a number", optarg);
    }
    if (!request->chip)
        return usage_failure("expected --chip CHIP");
    request->file = argv[optind];
    return expect_operands(argc, argv, 1, 1, "FILE");
}

/* Parses the number before the next comma, and steps past both. */
static bool take_number(const char **text, uint32_t *number)
{
    const size_t length = strcspn(*text, ",");
    char word[24] = "";
    uint64_t value;
    if (length >= sizeof word || number_parse(memcpy(word, *text, length), &value) < 0 || value > UINT32_MAX)
        return false;
    *number = (uint32_t)value;
    *text += length + ((*text)[length] == ',');
    return true;
}

/* `list` has room for a block for each byte of `text`. */
static bool parse_bad_blocks(const char *text, uint32_t *list, struct chip_factory *factory)
{
    if (!strchr(text, ','))
        return take_number(&text, &factory->bad_count);
    factory->bad_blocks = list;
    while (*text)
        if (!take_number(&text, &list[factory->bad_count++]))
            return false;
    return true;
}

static int create_chip(const struct request *request, uint32_t *list)
{
    struct chip_factory factory = {.seed = request->seed};
    if (!parse_bad_blocks(request->bad_blocks, list, &factory))
        return usage_failure("--bad-blocks: '%s' is neither a count nor a list of blocks",
                             request->bad_blocks);
    struct chip_spec spec;
    struct tephra_error error = {""};
    if (chip_spec_parse(request->chip, &spec, &error) < 0)
        return usage_failure("--chip: %s", error.text);
    /* The other programs would not take such a name for a file. */
    struct device_name name;
    if (device_name_parse(request->file, NAME_MAY_BE_NEW, &name, NULL) == 0 && name.form)
        return failure("%s: that names hardware, and create makes an emulated chip in a file", request->file);
    const char *path = name.simulated ? strchr(request->file, ':') + 1 : request->file;
    if (chip_create(path, &spec, &factory, &error) == 0)
        return EXIT_SUCCESS;
    complain_of_device(path, &error);
    return EXIT_FAILURE;
}

int command_create(int argc, char **argv)
{
    struct request request = {.bad_blocks = "0"};
    if (parse_arguments(argc, argv, &request))
        return EXIT_USAGE;
    uint32_t *list = calloc(strlen(request.bad_blocks) + 1, sizeof *list);
    int status = list ? create_chip(&request, list) : failure("out of memory");
    free(list);
    return status;
}
