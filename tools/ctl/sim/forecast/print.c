/* A forecast for people, and as JSON. */
#include <json-c/json.h>
#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "hal/clock.h"
#include "tools/common/memory.h"
#include "tools/common/report.h"
#include "tools/common/text.h"
#include "tools/ctl/sim/forecast/forecast.h"

enum { FILES_SHOWN = 10 };

static uint64_t whole(double number)
{
    return (uint64_t)fmin(round(number), 0x1p62);
}

static struct json_object *add_list(const struct report *report, const char *key)
{
    struct json_object *list = must_have(json_object_new_array());
    (void)json_object_object_add(must_have(report->object), key, list);
    return list;
}

static void add_item(struct report *report, struct json_object *list, const struct report *item)
{
    report->incomplete |= item->incomplete || json_object_array_add(list, item->object) != 0;
}

static void add_null(const struct report *report, const char *key)
{
    if (report->is_json)
        (void)json_object_object_add(must_have(report->object), key, NULL);
}

static void report_life(struct report *report, const struct forecast *forecast, double every)
{
    const double runs = forecast->life.span;
    if (!isfinite(runs)) {
        add_null(report, "runs");
        add_null(report, "years");
        report_text(report, NULL, "The chip lasts",
                    forecast->shares.count
                        ? "too long to tell: no block was erased in the time"
                        : "for ever: later runs change nothing under the command's directory");
        return;
    }
    report_figure(report, "years", runs * every / SECONDS_PER_YEAR);
    report_text(report, NULL, "The chip lasts",
                forecast->was_worn_out ? "no longer: a block has had its rated erases already"
                                       : duration_text(runs * every).text);
    report_count(report, "runs", "Runs", whole(runs));
    report_text(report, "wears_out_first", "Wears out first", forecast->life.ends_in_ring ? "ring" : "data");
}

static void report_basis(struct report *report, const struct forecast *forecast, double every)
{
    const struct reading *reading = &forecast->reading;
    report_count(report, "endurance", "Rated erases", forecast->endurance);
    report_real(report, "fill_percent", "Fill", 100 * forecast->fill, "%");
    report_size(report, "bytes_programmed_per_run", "Programmed in a run", whole(reading->programmed));
    report_count(report, "runs_recorded", "Runs recorded", forecast->runs_recorded);
    report_count(report, "runs_played", "Runs played", whole(reading->runs));
    report_flag(report, "steady", NULL, reading->is_steady);
    report_flag(report, "worn_out", NULL, reading->is_worn_out);
    if (forecast->shares.count > 0)
        report_text(report, NULL, "Wear",
                    reading->is_worn_out ? "played until a block wore out"
                    : reading->is_steady
                        ? "steady"
                        : "not yet steady: the cleaner may add to it, and a longer --time would tell");
    if (!isfinite(forecast->runs_until_full))
        return;
    report_count(report, "runs_until_full", NULL, whole(forecast->runs_until_full));
    char *warning = string_format("in %s, unless old data is deleted",
                                  duration_text(forecast->runs_until_full * every).text);
    report_text(report, NULL, "The volume is full", warning);
    free(warning);
}

static double total_programmed(const struct shares *shares)
{
    double total = 0;
    for (size_t i = 0; i < shares->count; i++)
        total += shares->files[i].programmed;
    return total;
}

static void list_files(struct report *report, const struct forecast *forecast)
{
    const double total = total_programmed(&forecast->shares), runs = (double)forecast->runs_shared;
    struct json_object *list = add_list(report, "files");
    for (size_t i = 0; i < forecast->shares.count; i++) {
        const struct share *file = &forecast->shares.files[i];
        struct report item = report_begin(true);
        report_text(&item, "path", NULL, file->path);
        report_figure(&item, "share", file->programmed / total);
        report_figure(&item, "bytes_written_per_run", (double)file->written / runs);
        report_figure(&item, "syncs_per_run", (double)file->syncs / runs);
        add_item(report, list, &item);
    }
}

static void print_files(const struct forecast *forecast)
{
    const struct shares *shares = &forecast->shares;
    const double total = total_programmed(shares), runs = (double)forecast->runs_shared;
    if (shares->count > 0)
        printf("\n%6s  %13s  %11s  %s\n", "Share", "Written a run", "Syncs a run", "File");
    double rest = total;
    for (size_t i = 0; i < MIN(shares->count, FILES_SHOWN); i++) {
        const struct share *file = &shares->files[i];
        printf("%5.1f%%  %13s  %11.2f  ", 100 * file->programmed / total,
               size_text(whole((double)file->written / runs)).text, (double)file->syncs / runs);
        text_print(stdout, file->path);
        putchar('\n');
        rest -= file->programmed;
    }
    if (shares->count > FILES_SHOWN)
        printf("%5.1f%%  %26s  and %zu more\n", 100 * rest / total, "", shares->count - FILES_SHOWN);
}

/* The caller frees it. */
static char *remedy_text(const struct remedy *remedy)
{
    if (remedy->kind == REMEDY_LESS_FILL)
        return string_format("keep the volume %.0f%% full", 100 * remedy->setting);
    if (remedy->kind == REMEDY_ONE_MOUNT)
        return string_format("stay mounted");
    return string_format("leave syncing to -o commit=%g, so that a cut loses up to %g s", remedy->setting,
                         remedy->setting);
}

static void list_remedies(struct report *report, const struct forecast *forecast, double every)
{
    static const char *const names[REMEDY_KINDS] = {[REMEDY_NO_SYNCS] = "no_syncs",
                                                    [REMEDY_RARE_SYNCS] = "rare_syncs",
                                                    [REMEDY_ONE_MOUNT] = "one_mount",
                                                    [REMEDY_LESS_FILL] = "less_fill"};
    struct json_object *list = add_list(report, "advice");
    for (size_t i = 0; i < forecast->remedy_count; i++) {
        const struct remedy *remedy = &forecast->remedies[i];
        char *text = remedy_text(remedy);
        struct report item = report_begin(true);
        report_text(&item, "change", NULL, names[remedy->kind]);
        report_text(&item, "text", NULL, text);
        report_figure(&item, "gain", remedy->gain);
        report_figure(&item, "years", remedy->gain * forecast->life.span * every / SECONDS_PER_YEAR);
        add_item(report, list, &item);
        free(text);
    }
}

static void print_remedies(const struct forecast *forecast, double every)
{
    if (forecast->remedy_count > 0)
        puts("\nWhat would help most");
    else if (isfinite(forecast->life.span) && !forecast->was_worn_out)
        puts("\nNeither fewer syncs nor less fill would help much. Write less, or use a larger chip.");
    for (size_t i = 0; i < forecast->remedy_count; i++) {
        const struct remedy *remedy = &forecast->remedies[i];
        char *text = remedy_text(remedy);
        printf("%5.1fx  %13s  %s\n", remedy->gain,
               duration_text(remedy->gain * forecast->life.span * every).text, text);
        free(text);
    }
}

int forecast_print(const struct forecast *forecast, const struct question *question, bool json)
{
    const double every = (double)question->habits.every / SECOND;
    struct report report = report_begin(json);
    report_life(&report, forecast, every);
    report_basis(&report, forecast, every);
    if (json) {
        list_files(&report, forecast);
        list_remedies(&report, forecast, every);
    } else {
        print_files(forecast);
        print_remedies(forecast, every);
    }
    return report_end(&report);
}
