#include "src/options.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "hal/clock.h"
#include "hal/config.h"
#include "hal/size.h"
#include "src/libfuse.h"
#include "tools/common/control.h"
#include "tools/common/mounts.h"
#include "tools/common/program.h"
#include "tools/common/volume.h"

static const char usage[] =
    "Usage: tephrafs DEVICE MOUNTPOINT [-f] [-o OPTION,...]\n"
    "Mounts a tephrafs volume, and returns once the mount works. Unmount with 'tephractl unmount'.\n\n"
    "  -f                  stay in the foreground, with messages on standard error instead of syslog\n"
    "  -d                  the same, and trace every request\n"
    "  -o ro               never write to the device\n"
    "  -o remount          change a mount, between ro and rw too\n"
    "  -o system           for a volume that the system runs from: outlive SIGTERM and a lack of\n"
    "                      memory, and make sync(2) good on any kernel\n"
    "  -o errors=ACTION    continue (the default) or remount-ro, once damage is met\n"
    "  -o nofail           succeed, and mount nothing, if the device is absent\n"
    "  -o syncfs           hear of sync(2) even if that takes the type fuseblk\n"
    "  -o nosyncfs         do not ask the kernel to pass on sync(2)\n"
    "  -o commit=SECONDS   sync changes this long after they are made (default 1; 0 for never)\n"
    "  -o compress=METHOD  zstd, zlib or none, for new data (default: as mkfs.tephrafs chose)\n"
    "  -o cache=SIZE       RAM for the index and data (default: suits the device)\n"
#if WITH_QUEUE
    "  -o queue=SIZE       RAM for data on its way to and from the flash (default: suits the device)\n"
    "  -o noqueue          do one flash operation at a time\n"
#endif
#if WITH_SNAPSHOTS
    "  -o snapshot=NAME    mount that snapshot, read-only\n"
    "  -o boot             even with ro, roll back if that is due, and count a try of an update\n"
#endif
#if WITH_ENCRYPTION
    "  -o key-file=FILE    the key of an encrypted volume is all the bytes of FILE; - is standard input\n"
    "  -o ask-passphrase   ask for it on the terminal, or read one line from standard input\n"
    "  -o keyring=NAME     it is the key of type 'user' with this name in the kernel's keyring\n"
#endif
    "  -o salvage          read-only, and rebuild a lost index in RAM\n"
    "  -o sync, dirsync    sync every change, or every one but writes\n"
    "  -o allow_other      let other users in, as their permissions allow (default for root)\n\n"
    "The usual options of mount(8) and FUSE work too.\n"
    "DEVICE is a FILE, sim:FILE, /dev/mtdN, mtd:NAME, pci:ADDRESS, spinand:SPIDEV, spinor:SPIDEV,\n"
    "wbqspi:WINDOW or fmc:WINDOW, with any ,offset=SIZE,size=SIZE.\n";

/* A table of pointers would cost the smallest daemon a relocation for each. */
enum { PATTERN_SIZE = sizeof "default_permissions" };

/* Patterns of the options that go to the kernel as they are. */
static const char kernel_options[][PATTERN_SIZE] = {
    "allow_other", "max_read=*", "context=?*", "fscontext=?*", "defcontext=?*", "rootcontext=?*", ""};

/* Those that libfuse needs besides, to do the mounting for a user. */
static const char libfuse_options[][PATTERN_SIZE] = {
    "suid",  "nosuid",  "dev",        "nodev",        "exec",  "noexec",    "sync",
    "async", "dirsync", "allow_root", "auto_unmount", "debug", "fsname=?*", ""};

/* Those meant for mount(8) and other readers of fstab, those that ask for what always holds, and those that a
 * remount gets from the table of mounts. */
static const char ignored_options[][PATTERN_SIZE] = {"defaults",
                                                     "auto",
                                                     "noauto",
                                                     "user_id=*",
                                                     "group_id=*",
                                                     "blksize=*",
                                                     "seclabel",
                                                     "user",
                                                     "user=*",
                                                     "users",
                                                     "nouser",
                                                     "owner",
                                                     "group",
                                                     "_netdev",
                                                     "[xX]-*",
                                                     "comment=*",
                                                     "silent",
                                                     "loud",
                                                     "atime",
                                                     "noatime",
                                                     "diratime",
                                                     "nodiratime",
                                                     "relatime",
                                                     "norelatime",
                                                     "strictatime",
                                                     "nostrictatime",
                                                     "lazytime",
                                                     "nolazytime",
                                                     "acl",
                                                     "user_xattr",
                                                     "default_permissions",
                                                     "subtype=*",
                                                     "nonempty",
#if !WITH_SNAPSHOTS
                                                     "boot",
#endif
                                                     ""};

static bool is_among(const char *option, const char (*patterns)[PATTERN_SIZE])
{
    while (**patterns && fnmatch(*patterns, option, 0) != 0)
        patterns++;
    return **patterns != '\0';
}

static bool parse_seconds(const char *text, uint64_t *nanoseconds)
{
    char *end;
    const double seconds = strtod(text, &end);
    if (end == text || *end || !(seconds >= 0 && seconds <= LONGEST_COMMIT_SECONDS))
        return false;
    *nanoseconds = (uint64_t)(seconds * SECOND);
    return true;
}

static bool parse_memory_size(const char *text, size_t *size)
{
    uint64_t bytes;
    if (size_parse(text, &bytes) < 0 || bytes > SIZE_MAX / 2)
        return false;
    *size = (size_t)bytes;
    return true;
}

static bool parse_request_size(const char *text, uint32_t *size)
{
    uint64_t bytes;
    if (number_parse(text, &bytes) < 0 || bytes < 4 * KIB || bytes > UINT32_MAX)
        return false;
    *size = (uint32_t)bytes;
    return true;
}

/* Returns what follows "name=", or NULL if `option` is another. */
static const char *value_of(const char *option, const char *name)
{
    const size_t length = strlen(name);
    if (strncmp(option, name, length) != 0 || (option[length] && option[length] != '='))
        return NULL;
    return option + length + (option[length] == '=');
}

static int expect(bool valid, const char *option, const char *what)
{
    return valid ? 0 : usage_failure("mount option '%s': expected %s", option, what);
}

static bool parse_error_action(const char *text, bool *stops)
{
    *stops = strcmp(text, "remount-ro") == 0;
    return *stops || strcmp(text, "continue") == 0;
}

static int set_compression(const char *name, const char *option, enum tephra_compression *compression)
{
    if (compression_parse(name, compression) < 0)
        return expect(false, option, "zstd, zlib or none");
    if (*compression == TEPHRA_COMPRESS_ZLIB && !WITH_ZLIB)
        return usage_failure("mount option '%s': " COMPRESSOR_LEFT_OUT("zlib"), option);
    if (*compression == TEPHRA_COMPRESS_ZSTD && !WITH_ZSTD)
        return usage_failure("mount option '%s': " COMPRESSOR_LEFT_OUT("zstd"), option);
    return 0;
}

static int set_source(const char *name, struct options *options)
{
    free(options->source);
    options->source = strdup(name);
    return options->source ? 0 : failure("out of memory");
}

static int set_snapshot(const char *name, const char *option, struct options *options)
{
    free(options->snapshot);
    options->snapshot = strdup(name);
    return options->snapshot ? expect(*name, option, "a name") : failure("out of memory");
}

static int set_key(enum key_place place, const char *name, struct options *options)
{
    char *copy = strdup(name);
    const int status = copy ? key_source_choose(&options->key, place, copy) : failure("out of memory");
    free(status == 0 ? options->key_name : copy);
    if (status == 0)
        options->key_name = copy;
    return status;
}

/* These three return 0, an exit code, or -ENOENT for an option that is not theirs. A build without encryption
 * refuses a key even when it is sloppy, since it would otherwise mount a plain volume in its stead. */
static int apply_key(const char *option, struct options *options)
{
    const char *file = value_of(option, "key-file"), *description = value_of(option, "keyring");
    if (!file && !description && strcmp(option, "ask-passphrase") != 0)
        return -ENOENT;
    if (!WITH_ENCRYPTION)
        return failure(ENCRYPTION_LEFT_OUT);
    if (file)
        return set_key(KEY_IN_FILE, file, options);
    return description ? set_key(KEY_IN_KEYRING, description, options) : set_key(KEY_ASKED_FOR, "", options);
}

static int apply_setting(const char *option, struct options *options)
{
    static const char request_size[] = "a number of bytes, at least 4096";
    const char *value = value_of(option, "commit");
    if (value) {
        options->given |= CONTROL_CHANGE_COMMIT;
        return expect(parse_seconds(value, &options->commit_interval), option, "0 to 86400 seconds");
    }
    value = value_of(option, "errors");
    if (value) {
        options->given |= CONTROL_CHANGE_ERRORS;
        return expect(parse_error_action(value, &options->stops_at_errors), option, "continue or remount-ro");
    }
    value = value_of(option, "fsname");
    if (value)
        return *value ? set_source(value, options) : expect(false, option, "a name");
    value = WITH_SNAPSHOTS ? value_of(option, "snapshot") : NULL;
    if (value)
        return set_snapshot(value, option, options);
    value = value_of(option, "compress");
    if (value)
        return set_compression(value, option, &options->volume.compression);
    value = value_of(option, "cache");
    if (value)
        return expect(parse_memory_size(value, &options->volume.cache_size), option, "a size, such as 8M");
    value = value_of(option, "queue");
    if (value) {
        options->uses_queue = true;
        return expect(parse_memory_size(value, &options->queue_size), option, "a size, such as 8M");
    }
    value = value_of(option, "max_read");
    if (value)
        return expect(parse_request_size(value, &options->max_read), option, request_size);
    value = value_of(option, "max_write");
    if (value)
        return expect(parse_request_size(value, &options->max_write), option, request_size);
    value = value_of(option, "max_readahead");
    if (value)
        return expect(parse_request_size(value, &options->max_readahead), option, request_size);
    return -ENOENT;
}

static int apply_flag(const char *option, struct options *options)
{
    if (mounts_apply_flag(option, &options->flags_set)) {
        (void)mounts_apply_flag(option, &options->flags_kept);
        options->volume.read_only = options->flags_set & MS_RDONLY;
        return 0;
    }
    if (strcmp(option, "salvage") == 0)
        options->volume.salvage = true;
    else if (WITH_SNAPSHOTS && strcmp(option, "boot") == 0)
        options->is_boot = true;
    else if (strcmp(option, "system") == 0)
        options->is_system = true;
    else if (strcmp(option, "syncfs") == 0 || strcmp(option, "nosyncfs") == 0)
        options->wants_syncfs = options->insists_on_syncfs = strcmp(option, "syncfs") == 0;
    else if (strcmp(option, "noqueue") == 0)
        options->uses_queue = false;
    else if (strcmp(option, "nofail") == 0)
        options->may_be_absent = true;
    else if (strcmp(option, "allow_root") == 0)
        options->needs_opendirs = true;
    else if (strcmp(option, "auto_unmount") == 0)
        options->needs_opendirs = options->unmounts_itself = true;
    else if (strcmp(option, "debug") == 0)
        options->foreground = true;
    else if (WITH_SIM && strcmp(option, "record") == 0)
        options->is_recorded = options->foreground = true;
    else if (strcmp(option, "remount") == 0)
        options->is_remount = true;
    else if (strcmp(option, "writeback_cache") == 0)
        return usage_failure("mount option '%s' would reorder writes and hide a full volume", option);
    else
        return -ENOENT;
    return 0;
}

static int pass_to_libfuse(const char *option, struct options *options)
{
    return fuse_opt_add_opt_escaped(&options->for_libfuse, option) < 0 ? failure("out of memory") : 0;
}

static int apply_option(const char *option, struct options *options)
{
    int status = apply_setting(option, options);
    if (status == -ENOENT)
        status = apply_flag(option, options);
    if (status == -ENOENT)
        status = apply_key(option, options);
    if (status > 0)
        return status;
    const bool is_for_kernel = is_among(option, kernel_options);
    if (is_for_kernel && fuse_opt_add_opt(&options->for_kernel, option) < 0)
        return failure("out of memory");
    if (is_for_kernel || is_among(option, libfuse_options))
        return pass_to_libfuse(option, options);
    if (status == 0 || options->sloppy || !*option || is_among(option, ignored_options))
        return 0;
    return usage_failure("mount option '%s' is not known", option);
}

/* Cuts the first option from a list. A comma parts nothing within quotes, as in an SELinux context, or after
 * a backslash, which is how libfuse's programs take one. */
static const char *take_option(char **list)
{
    char *option = *list, *end = option, *next = option;
    for (bool quoted = false; *next && (quoted || *next != ','); *end++ = *next++) {
        quoted ^= *next == '"';
        next += next[0] == '\\' && next[1] == ',';
    }
    *list = *next ? next + 1 : NULL;
    *end = '\0';
    return option;
}

static int apply_options(char *list, struct options *options)
{
    int status = 0;
    while (list && status == 0)
        status = apply_option(take_option(&list), options);
    return status;
}

/* These come first, so that the user's options override them. A mount by root is for everyone, and through
 * mount(8) it also has that program's defaults. */
static int apply_defaults(struct options *options)
{
    char *source = NULL;
    if (fuse_opt_add_opt(&options->for_kernel, "default_permissions") < 0 ||
        fuse_opt_add_opt(&options->for_libfuse, "subtype=tephrafs,default_permissions,noatime") < 0 ||
        asprintf(&source, "fsname=%s", *options->device ? options->device : "none") < 0)
        return failure("out of memory");
    int status = apply_option(source, options);
    free(source);
    if (status == 0 && geteuid() == 0)
        status = apply_option("allow_other", options);
    if (status == 0 && geteuid() == 0 && options->is_mount_helper)
        status = apply_options((char[]){"suid,dev"}, options);
    return status;
}

static const char *option_for_letter(int letter)
{
    switch (letter) {
    case 'o':
        return optarg;
    case 'r':
        return "ro";
    case 'w':
        return "rw";
    case 'd':
        return "debug";
    default:
        return "";
    }
}

/* Gathers every -o into `list`. As mount's helper, -f and -s have mount(8)'s meanings; else libfuse's. */
static int parse_flags(int argc, char **argv, struct options *options, char **list)
{
    const char *letters = options->is_mount_helper ? "fsrwo:nvt:" : "fsrwo:d";
    for (int letter; (letter = next_option(argc, argv, letters, NULL, usage)) != OPTION_END;) {
        if (letter == OPTION_BAD)
            return EXIT_USAGE;
        if (fuse_opt_add_opt(list, option_for_letter(letter)) < 0)
            return failure("out of memory");
        if (letter == 'f')
            *(options->is_mount_helper ? &options->fake : &options->foreground) = true;
        if (letter == 's')
            options->sloppy = options->is_mount_helper;
    }
    if (expect_operands(argc, argv, 2, 2, "DEVICE and MOUNTPOINT"))
        return EXIT_USAGE;
    options->device = argv[optind];
    options->mountpoint = argv[optind + 1];
    return 0;
}

/* mount(8) passes rw unless it is told otherwise, and the boot hooks always pass boot. A snapshot overrides
 * both. */
static int settle_snapshot(struct options *options)
{
    options->is_boot = false;
    return options->is_remount ? 0 : apply_option("ro", options);
}

int options_parse(int argc, char **argv, struct options *options)
{
    *options = (struct options){.is_mount_helper = fnmatch("mount.*", program_invocation_short_name, 0) == 0,
                                .program = argv[0],
                                .commit_interval = DEFAULT_COMMIT_INTERVAL,
                                .uses_queue = true,
                                .wants_syncfs = true,
                                .flags_set = MS_NOATIME,
                                .flags_kept = ~0UL,
                                .key.is_mount_option = WITH_ENCRYPTION};
    char *list = NULL;
    int status = parse_flags(argc, argv, options, &list);
    if (status == 0)
        status = apply_defaults(options);
    if (status == 0)
        status = apply_options(list, options);
    if (WITH_SNAPSHOTS && status == 0 && options->snapshot)
        status = settle_snapshot(options);
    free(list);
    return status;
}

void options_free(struct options *options)
{
    free(options->source);
    if (WITH_SNAPSHOTS)
        free(options->snapshot);
    if (WITH_ENCRYPTION)
        free(options->key_name);
    free(options->for_kernel);
    free(options->for_libfuse);
}

unsigned long options_flags(const struct options *options, unsigned long defaults)
{
    return (defaults & options->flags_kept) | options->flags_set;
}
