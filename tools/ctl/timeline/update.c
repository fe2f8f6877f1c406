/* tephractl update: its command line. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/config.h"
#include "hal/size.h"
#include "tools/common/program.h"
#include "tools/common/snapshot_name.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/timeline/change.h"
#include "tools/ctl/timeline/refusal.h"
#include "tools/ctl/timeline/status.h"

static const char usage[] =
    "Usage: tephractl update begin|confirm|abort TARGET\n"
    "       tephractl update commit [--tries N] TARGET\n"
    "       tephractl update status [--json] TARGET\n"
    "Makes all changes to a volume happen whole or not at all. TARGET is a DEVICE or a MOUNTPOINT.\n"
    "\n"
    "  begin    from now on, the next mount undoes all that is written, unless it is committed\n"
    "  commit   keep the new tree\n"
    "  confirm  keep an update that is on trial, for good\n"
    "  abort    have the next mount undo the update\n"
    "  status   show where it stands, and how the last one ended\n"
    "\n"
    "  --tries N  keep it only for N read-write mounts or boots, unless it is confirmed by then\n"
    "  --json     give the status in JSON\n" KEY_USAGE;

static int print_status(const char *target_name, const struct key_source *key, bool json)
{
    struct target target;
    if (target_open(&target, target_name, true, key) < 0)
        return EXIT_FAILURE;
    struct tephra_update_status status;
    const int result = request_status(&target, &status);
    if (result < 0)
        refusal_explain_question(&target, result);
    if (target_close(&target) < 0 || result < 0)
        return EXIT_FAILURE;
    struct report report = report_begin(json);
    status_report(&report, &status);
    return report_end(&report);
}

static int run_action(const char *action, uint32_t tries, bool json, const struct key_source *key, int argc,
                      char *const *argv)
{
    struct change change = {.tries = tries};
    const bool asks = strcmp(action, "status") == 0;
    if (strcmp(action, "begin") == 0)
        change.kind = CHANGE_BEGIN;
    else if (strcmp(action, "commit") == 0)
        change.kind = CHANGE_COMMIT;
    else if (strcmp(action, "confirm") == 0)
        change.kind = CHANGE_CONFIRM;
    else if (strcmp(action, "abort") == 0)
        change.kind = CHANGE_ABORT;
    else if (!asks)
        return usage_failure("'%s' is not begin, commit, confirm, abort or status", action);

    if (json && !asks)
        return usage_failure("--json is only for 'update status'");
    if (tries && change.kind != CHANGE_COMMIT)
        return usage_failure("--tries is only for 'update commit'");
    if (expect_operands(argc, argv, 1, 1, "DEVICE or MOUNTPOINT"))
        return EXIT_USAGE;
    return asks ? print_status(argv[optind], key, json) : change_run(argv[optind], key, &change);
}

int command_update(int argc, char **argv)
{
    static const struct option options[] = {
        {"tries", required_argument, NULL, 't'}, {"json", no_argument, NULL, 'j'}, {0}};
    uint64_t tries = 0;
    bool json = false;
    struct key_source key = {0};
    for (int option; (option = next_keyed_option(argc, argv, "", options, usage, &key)) != OPTION_END;) {
        if (option == OPTION_BAD)
            return EXIT_USAGE;
        if (option == 't' && (number_parse(optarg, &tries) < 0 || tries == 0 || tries > UINT32_MAX))
            return usage_failure("--tries: '%s' is not a number from 1 to %" PRIu32, optarg, UINT32_MAX);
        json |= option == 'j';
    }
    if (!WITH_SNAPSHOTS)
        return failure(SNAPSHOTS_LEFT_OUT);
    if (optind == argc)
        return usage_failure("expected begin, commit, confirm, abort or status");
    const char *action = argv[optind++];
    return run_action(action, (uint32_t)tries, json, &key, argc, argv);
}
