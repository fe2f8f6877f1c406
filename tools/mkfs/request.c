#include "tools/mkfs/request.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/config.h"
#include "hal/chips/parse.h"
#include "hal/config.h"
#include "tools/common/contents/raw_file.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/snapshot_name.h"
#include "tools/common/volume.h"

static const char usage[] =
    "Usage: mkfs.tephrafs [OPTION...] DEVICE\n"
    "Makes a tephrafs volume, empty or holding the files of a directory, a tarball or a cpio archive.\n"
    "\n"
    "      --chip CHIP        create DEVICE, if it is missing, as this emulated chip:\n"
    "                         nor-4m, nor-64m, nand-128m, nand-256m, fmc-4g, fmc-8g, fmc-16g, fmc-128g,\n"
    "                         vvdn-512g, nor:size=16M,block=4K, nand:size=512M,block=256K,page=4K\n"
    "                         or mlc:size=4G,block=2M,page=8K\n"
    "      --image            make a plain image for that chip instead, as a flasher takes it\n"
    "  -f, --force            overwrite a volume, or another file\n"
    "  -L, --label LABEL      name the volume, in up to 63 bytes\n"
    "  -U, --uuid UUID        use this UUID, not a random one\n"
    "      --compress METHOD  zstd (the default), zlib or none\n"
    "  -d, --root SOURCE      copy in a directory, a tarball or a cpio archive; - is standard input\n"
    "  -D, --devtable FILE    apply a device table; may be repeated\n"
    "      --dialect NAME     read the tables as buildroot or openembedded does\n"
    "      --all-root         give every file to root, before the tables apply\n"
    "      --snapshot NAME    keep the new tree as a snapshot, for a factory reset\n"
    "      --encrypt          encrypt and authenticate the volume, under a key from below\n"
    "  -q, --quiet            print no summary\n"
    "  -h, --help             print this help\n"
    "  -V, --version          print the version\n" KEY_USAGE STRETCH_USAGE "\n"
    "With -U and SOURCE_DATE_EPOCH, the same files always make the same image, unless it is encrypted.\n";

enum {
    OPTION_CHIP = 256,
    OPTION_IMAGE,
    OPTION_COMPRESS,
    OPTION_DIALECT,
    OPTION_ALL_ROOT,
    OPTION_SNAPSHOT,
    OPTION_ENCRYPT
};

static const struct option options[] = {
    {"chip", required_argument, NULL, OPTION_CHIP},
    {"image", no_argument, NULL, OPTION_IMAGE},
    {"force", no_argument, NULL, 'f'},
    {"label", required_argument, NULL, 'L'},
    {"uuid", required_argument, NULL, 'U'},
    {"compress", required_argument, NULL, OPTION_COMPRESS},
    {"root", required_argument, NULL, 'd'},
    {"devtable", required_argument, NULL, 'D'},
    {"dialect", required_argument, NULL, OPTION_DIALECT},
    {"all-root", no_argument, NULL, OPTION_ALL_ROOT},
    {"snapshot", required_argument, NULL, OPTION_SNAPSHOT},
    {"encrypt", no_argument, NULL, OPTION_ENCRYPT},
    {"quiet", no_argument, NULL, 'q'},
    {0},
};

static int parse_chip(const char *text, struct request *request)
{
    struct tephra_error error = {""};
    request->has_chip = true;
    return chip_spec_parse(text, &request->chip, &error) < 0 ? usage_failure("--chip: %s", error.text) : 0;
}

static int parse_dialect(const char *text, enum dialect *dialect)
{
    if (strcmp(text, "buildroot") == 0)
        *dialect = DIALECT_BUILDROOT;
    else if (strcmp(text, "openembedded") == 0)
        *dialect = DIALECT_OPENEMBEDDED;
    else
        return usage_failure("--dialect: '%s' is not buildroot or openembedded", text);
    return 0;
}

static int parse_compression(const char *text, enum tephra_compression *compression)
{
    if (compression_parse(text, compression) < 0)
        return usage_failure("--compress: '%s' is not zstd, zlib or none", text);
    if (!WITH_ZLIB && *compression == TEPHRA_COMPRESS_ZLIB)
        return usage_failure("--compress: " COMPRESSOR_LEFT_OUT("zlib"));
    if (!WITH_ZSTD && *compression == TEPHRA_COMPRESS_ZSTD)
        return usage_failure("--compress: " COMPRESSOR_LEFT_OUT("zstd"));
    return 0;
}

static int parse_option(int option, const char *value, struct request *request)
{
    switch (option) {
    case OPTION_CHIP:
        return parse_chip(value, request);
    case OPTION_DIALECT:
        return parse_dialect(value, &request->dialect);
    case OPTION_COMPRESS:
        return parse_compression(value, &request->compression);
    case OPTION_SNAPSHOT:
        if (request->snapshot)
            return usage_failure("--snapshot: there can be only one");
        request->snapshot = value;
        return snapshot_name_check(value) < 0 ? EXIT_USAGE : 0;
    case 'L':
        if (strlen(value) > TEPHRA_LABEL_MAX)
            return usage_failure("-L: a label may have at most %d bytes", TEPHRA_LABEL_MAX);
        request->label = value;
        return 0;
    case 'U':
        if (uuid_parse(value, request->uuid) < 0)
            return usage_failure("-U: '%s' is not a UUID, such as uuidgen prints", value);
        request->has_uuid = true;
        return 0;
    case 'd':
        if (request->source)
            return usage_failure("-d: there can be only one source");
        request->source = value;
        return 0;
    case 'D':
        request->tables = array_extend(request->tables, request->table_count, sizeof *request->tables);
        request->tables[request->table_count++] = value;
        return 0;
    default:
        request->image |= option == OPTION_IMAGE;
        request->all_root |= option == OPTION_ALL_ROOT;
        request->encrypts |= option == OPTION_ENCRYPT;
        request->force |= option == 'f';
        request->quiet |= option == 'q';
        return option == OPTION_BAD ? EXIT_USAGE : 0;
    }
}

static int parse_time(struct request *request)
{
    const char *epoch = getenv("SOURCE_DATE_EPOCH");
    if (!epoch || !*epoch) {
        const struct tephra_host host = tephra_system_host();
        request->now = host.now(host.context);
        return 0;
    }
    char *end;
    errno = 0;
    request->now.seconds = strtoll(epoch, &end, 10);
    request->clamp_times = true;
    if (!isdigit((unsigned char)*epoch) || *end || errno)
        return usage_failure("SOURCE_DATE_EPOCH: '%s' is not a number of seconds since 1970", epoch);
    return 0;
}

static int check_key(const struct request *request)
{
    const struct key_source *key = &request->key;
    if (!request->encrypts && (key->place != KEY_NOWHERE || key->passes || key->memory_kib))
        return usage_failure("an option for a key needs --encrypt");
    if (request->encrypts && !WITH_ENCRYPTION)
        return failure(ENCRYPTION_LEFT_OUT);
    if (request->encrypts && key->place == KEY_NOWHERE)
        return usage_failure("--encrypt needs a key: give --key-file, --ask-passphrase or --keyring");
    if (key->place == KEY_IN_FILE && names_one_file(request->device, key->name))
        return usage_failure("the volume would replace its own key file");
    if (key_source_uses_input(key) && request->source && strcmp(request->source, "-") == 0)
        return usage_failure("the files and the key cannot both come from standard input");
    return 0;
}

int request_parse(int argc, char **argv, struct request *request)
{
    *request = (struct request){.key.is_new = true};
    for (int option; (option = next_keyed_option(argc, argv, "fL:U:d:D:q", options, usage, &request->key)) !=
                     OPTION_END;) {
        int status = parse_option(option, optarg, request);
        if (status)
            return status;
    }
    if (expect_operands(argc, argv, 1, 1, "DEVICE"))
        return EXIT_USAGE;
    request->device = argv[optind];
    const int status = check_key(request);
    return status ? status : parse_time(request);
}
