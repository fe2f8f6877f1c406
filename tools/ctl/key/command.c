/* tephractl key: its command line. */
#include <stdlib.h>
#include <string.h>

#include "fs/base/config.h"
#include "tools/common/program.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/key/actions.h"

static const char usage[] =
    "Usage: tephractl key change KEY-OPTION NEW-KEY-OPTION TARGET\n"
    "       tephractl key export KEY-OPTION TARGET [FILE]\n"
    "       tephractl key erase [--force] DEVICE\n"
    "Manages the key of an encrypted volume. TARGET is a DEVICE or a MOUNTPOINT.\n"
    "\n"
    "  change  have a new key open the volume, and the old one no longer; no data is rewritten\n"
    "  export  write the volume's own key, which no change revokes, to a new FILE or standard output\n"
    "  erase   make the volume unreadable at once, to all but an exported key\n"
    "\n"
    "  -f, --force  erase without asking\n" KEY_USAGE "\n"
    "The new key:\n"
    "  --new-key-file FILE, --ask-new-passphrase, --new-keyring NAME\n" STRETCH_USAGE;

struct choices {
    struct key_source old, fresh;
    bool force;
};

/* Returns 0, or EXIT_USAGE after complaining. */
static int check_choices(const struct choices *choices, bool changes, bool erases)
{
    const struct key_source *old = &choices->old, *fresh = &choices->fresh;
    if (choices->force && !erases)
        return usage_failure("--force is only for 'key erase'");
    if (!changes && (fresh->place != KEY_NOWHERE || fresh->passes || fresh->memory_kib))
        return usage_failure("a new key is only for 'key change'");
    if (changes && fresh->place == KEY_NOWHERE)
        return usage_failure("give the new key with --new-key-file, --ask-new-passphrase or --new-keyring");
    if (key_source_drains_input(old) && key_source_uses_input(fresh))
        return usage_failure("--key-file - leaves nothing on standard input for the new key");
    return 0;
}

static int run_action(const char *action, const struct choices *choices, int argc, char *const *argv)
{
    const bool changes = strcmp(action, "change") == 0, exports = strcmp(action, "export") == 0,
               erases = strcmp(action, "erase") == 0;
    if (!changes && !exports && !erases)
        return usage_failure("'%s' is not change, export or erase", action);
    if (check_choices(choices, changes, erases) ||
        expect_operands(argc, argv, 1, exports ? 2 : 1, erases ? "DEVICE" : "DEVICE or MOUNTPOINT"))
        return EXIT_USAGE;
    if (erases)
        return key_erase(argv[optind], &choices->old, choices->force);
    if (choices->old.place == KEY_NOWHERE)
        return failure("%s: give its key with --key-file, --ask-passphrase or --keyring", argv[optind]);
    if (changes)
        return key_change(argv[optind], &choices->old, &choices->fresh);
    return key_export(argv[optind], &choices->old, optind + 1 < argc ? argv[optind + 1] : "-");
}

int command_key(int argc, char **argv)
{
    static const struct option options[] = {{"force", no_argument, NULL, 'f'}, {0}};
    struct choices choices = {.fresh.is_new = true};
    for (int option; (option = next_rekeying_option(argc, argv, "f", options, usage, &choices.old,
                                                    &choices.fresh)) != OPTION_END;
         choices.force = true)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (!WITH_ENCRYPTION)
        return failure(ENCRYPTION_LEFT_OUT);
    if (optind == argc)
        return usage_failure("expected change, export or erase");
    const char *action = argv[optind++];
    return run_action(action, &choices, argc, argv);
}
