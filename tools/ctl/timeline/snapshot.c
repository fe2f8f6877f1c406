/* tephractl snapshot: its command line. */
#include <stdlib.h>
#include <string.h>

#include "fs/base/config.h"
#include "tools/common/program.h"
#include "tools/common/snapshot_name.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/timeline/change.h"
#include "tools/ctl/timeline/listing.h"

static const char usage[] =
    "Usage: tephractl snapshot create|delete TARGET NAME\n"
    "       tephractl snapshot rollback [--force] TARGET NAME\n"
    "       tephractl snapshot rollback --cancel TARGET\n"
    "       tephractl snapshot list [--json] TARGET\n"
    "TARGET is a DEVICE or a MOUNTPOINT. A mount shows each snapshot at MOUNTPOINT/.snapshots/NAME.\n"
    "\n"
    "  create    keep the whole tree as it is now; release 1.0.0 can then no longer read the volume\n"
    "  delete    give back the space that only this snapshot holds\n"
    "  rollback  lose all that was written since: at once on a DEVICE, at the next mount on a MOUNTPOINT\n"
    "  list      show when each was made, what deleting it would free, and its marks\n"
    "\n"
    "  -f, --force  roll back even if that deletes newer snapshots or undoes an update, or to a damaged one\n"
    "  --cancel     call off the rollback that the next mount was to do\n"
    "  --json       list in JSON\n" KEY_USAGE;

struct choices {
    bool force, cancel, json;
    struct key_source key;
};

static int run_action(const char *action, struct choices choices, int argc, char *const *argv)
{
    struct change change = {.force = choices.force};
    const bool lists = strcmp(action, "list") == 0;
    if (strcmp(action, "create") == 0)
        change.kind = CHANGE_CREATE;
    else if (strcmp(action, "delete") == 0)
        change.kind = CHANGE_DELETE;
    else if (strcmp(action, "rollback") == 0)
        change.kind = choices.cancel ? CHANGE_CANCEL : CHANGE_ROLLBACK;
    else if (!lists)
        return usage_failure("'%s' is not create, delete, rollback or list", action);

    if (choices.json && !lists)
        return usage_failure("--json is only for 'snapshot list'");
    if (choices.cancel && change.kind != CHANGE_CANCEL)
        return usage_failure("--cancel is only for 'snapshot rollback'");
    if (choices.force && change.kind != CHANGE_ROLLBACK)
        return usage_failure("--force is only for rolling back to a snapshot");
    const int count = lists || choices.cancel ? 1 : 2;
    if (expect_operands(argc, argv, count, count,
                        count == 1 ? "DEVICE or MOUNTPOINT" : "DEVICE or MOUNTPOINT, and NAME"))
        return EXIT_USAGE;
    if (lists)
        return listing_print(argv[optind], &choices.key, choices.json);
    change.name = choices.cancel ? NULL : argv[optind + 1];
    return change.name && snapshot_name_check(change.name) < 0
               ? EXIT_USAGE
               : change_run(argv[optind], &choices.key, &change);
}

int command_snapshot(int argc, char **argv)
{
    static const struct option options[] = {{"force", no_argument, NULL, 'f'},
                                            {"cancel", no_argument, NULL, 'c'},
                                            {"json", no_argument, NULL, 'j'},
                                            {0}};
    struct choices choices = {0};
    for (int option;
         (option = next_keyed_option(argc, argv, "f", options, usage, &choices.key)) != OPTION_END;) {
        if (option == OPTION_BAD)
            return EXIT_USAGE;
        choices.force |= option == 'f';
        choices.cancel |= option == 'c';
        choices.json |= option == 'j';
    }
    if (!WITH_SNAPSHOTS)
        return failure(SNAPSHOTS_LEFT_OUT);
    if (optind == argc)
        return usage_failure("expected create, delete, rollback or list");
    const char *action = argv[optind++];
    return run_action(action, choices, argc, argv);
}
