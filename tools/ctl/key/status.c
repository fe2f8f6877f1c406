#include "tools/ctl/key/status.h"

#include <inttypes.h>

#include "hal/size.h"
#include "tools/common/text.h"

static void report_stretching(struct report *report, const struct tephra_key_status *status)
{
    const uint64_t memory = (uint64_t)status->memory_kib * KIB;
    char words[128] = "none";
    if (status->passes)
        (void)snprintf(words, sizeof words, "Argon2id, %" PRIu32 " pass%s over %s", status->passes,
                       status->passes == 1 ? "" : "es", size_text(memory).text);
    report_text(report, NULL, "Key stretching", words);
    report_text(report, "key_stretching", NULL, status->passes ? "argon2id" : "none");
    report_count(report, "key_stretch_passes", NULL, status->passes);
    report_size(report, "key_stretch_memory", NULL, memory);
}

void key_report(struct report *report, const struct tephra_key_status *status)
{
    report_flag(report, "encrypted", NULL, status->encrypted);
    if (!status->encrypted)
        return;
    report_text(report, NULL, "Encrypted",
                status->locked ? "yes; with no key, these figures are not authenticated" : "yes");
    report_flag(report, "locked", NULL, status->locked);
    report_flag(report, "has_user_key", NULL, status->has_user_key);
    report_flag(report, "key_change_unfinished", NULL, status->is_wiping);
    if (status->has_user_key)
        report_stretching(report, status);
    else
        report_text(report, NULL, "Key", "only an exported one opens it");
    if (status->is_wiping)
        report_text(report, NULL, "Change of key",
                    "unfinished; the next mount that writes erases the old one");
}

void key_report_erased(struct report *report)
{
    report_flag(report, "encrypted", "Encrypted", true);
    report_flag(report, "locked", NULL, true);
    report_flag(report, "has_user_key", NULL, false);
}
