#include "tools/ctl/timeline/listing.h"

#include <json-c/json.h>
#include <stdlib.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/report.h"
#include "tools/common/text.h"
#include "tools/ctl/timeline/refusal.h"

static const char *marks_of(const struct tephra_snapshot *snapshot)
{
    if (snapshot->is_doomed)
        return snapshot->damaged ? "damaged,to-delete" : "to-delete";
    if (snapshot->is_target)
        return snapshot->damaged ? "damaged,rollback" : "rollback";
    return snapshot->damaged ? "damaged" : "-";
}

/* The name comes last, so that none can pass for a mark. */
static int print_table(const struct snapshots *list)
{
    if (list->count == 0) {
        puts("No snapshots");
        return EXIT_SUCCESS;
    }
    printf("%-19s  %10s  %-17s  %s\n", "CREATED (UTC)", "FREES", "MARKS", "NAME");
    for (size_t i = 0; i < list->count; i++) {
        const struct tephra_snapshot *snapshot = &list->items[i];
        printf("%-19s  %10s  %-17s  ", date_text(snapshot->created.seconds).text,
               size_text(snapshot->frees).text, marks_of(snapshot));
        text_print(stdout, snapshot->name);
        putchar('\n');
    }
    return EXIT_SUCCESS;
}

static int print_json(const struct snapshots *list)
{
    struct report report = report_begin(true);
    struct json_object *array = must_have(json_object_new_array());
    for (size_t i = 0; i < list->count; i++) {
        const struct tephra_snapshot *snapshot = &list->items[i];
        struct report item = report_begin(true);
        report_text(&item, "name", NULL, snapshot->name);
        report_count(&item, "id", NULL, snapshot->id);
        report_date(&item, "created", NULL, snapshot->created.seconds);
        report_size(&item, "frees_bytes", NULL, snapshot->frees);
        report_flag(&item, "damaged", NULL, snapshot->damaged);
        report_flag(&item, "rollback_target", NULL, snapshot->is_target);
        report_flag(&item, "deleted_at_next_mount", NULL, snapshot->is_doomed);
        report.incomplete |= json_object_array_add(array, item.object) != 0 || item.incomplete;
    }
    report.incomplete |= json_object_object_add(must_have(report.object), "snapshots", array) != 0;
    return report_end(&report);
}

int listing_print(const char *target_name, const struct key_source *key, bool json)
{
    struct target target;
    if (target_open(&target, target_name, true, key) < 0)
        return EXIT_FAILURE;
    struct snapshots list;
    const int result = request_snapshots(&target, true, &list);
    int status = EXIT_FAILURE;
    if (result == 0)
        status = json ? print_json(&list) : print_table(&list);
    if (result == 0 && list.lacks_some)
        status =
            failure("%s: damage may have left snapshots out of this list; run fsck.tephrafs", target_name);
    else if (result < 0)
        refusal_explain_question(&target, result);
    snapshots_free(&list);
    return target_close(&target) < 0 ? EXIT_FAILURE : status;
}
