#include "tools/ctl/service.h"

#include <math.h>

#include "tools/common/text.h"

enum {
    MINUTE = 60,
    DAY = 24 * 60 * MINUTE,
    ERASES_MIN = 16,
    LAPS_MIN = 2,
    MOUNTS_MIN = 8,
};

static double seconds_of(const struct tephra_service *service)
{
    return (double)service->milliseconds / 1000;
}

/* A short history counts only if it has gone round the chip, so that it shows the cleaner's work. */
static bool is_enough(const struct tephra_service *service, const struct wear_map *map)
{
    const double seconds = seconds_of(service);
    return (seconds >= DAY && service->data_erases >= ERASES_MIN) ||
           (seconds >= MINUTE && service->data_erases >= (uint64_t)LAPS_MIN * map->count);
}

static struct wear all_wear(const struct tephra_service *service, double span)
{
    return (struct wear){span, (double)service->ring_erases + (double)service->untimed_ring_erases,
                         (double)service->data_erases + (double)service->untimed_data_erases};
}

/* A cut loses the time since the last checkpoint, but the blocks still show their wear. Each recovery has
 * taken a block for its log, and the other untimed erases are taken to have come at the usual rate. */
static double seconds_with_those_lost(const struct tephra_service *service)
{
    const double erases = fmax(0, (double)service->untimed_data_erases - (double)service->mounts);
    return seconds_of(service) * (1 + erases / (double)service->data_erases);
}

static void report_limit(struct report *report, struct lifetime life)
{
    report_text(report, "wears_out_first", "Wears out first", life.ends_in_ring ? "ring" : "data");
}

static void report_years(struct report *report, const struct tephra_service *service,
                         const struct wear_map *map)
{
    const struct lifetime life = lifetime_left(map, all_wear(service, seconds_with_those_lost(service)));
    report_text(report, "estimate", NULL, "years");
    report_figure(report, "years_left", life.span / SECONDS_PER_YEAR);
    report_text(report, NULL, "Time left at this rate", duration_text(life.span).text);
    report_limit(report, life);
}

/* A unit that writes little, and is always switched off by a cut, never saves any time. */
static bool only_mounts_are_known(const struct tephra_service *service)
{
    return service->mounts >= MOUNTS_MIN && service->untimed_data_erases > service->data_erases;
}

static void report_mounts(struct report *report, const struct tephra_service *service,
                          const struct wear_map *map)
{
    const struct lifetime life = lifetime_left(map, all_wear(service, (double)service->mounts));
    report_text(report, "estimate", NULL, "mounts");
    report_text(report, NULL, "Time left at this rate", "unknown: power cuts have lost most of the time");
    report_count(report, "mounts_left", "Mounts left at this rate", (uint64_t)fmin(life.span, 0x1p63));
    report_limit(report, life);
}

static void report_unknown(struct report *report, const char *reason, const char *words)
{
    report_text(report, "estimate", NULL, reason);
    report_text(report, NULL, "Time left at this rate", words);
}

void service_report(struct report *report, const struct tephra_service *service, const struct wear_map *map)
{
    report_real(report, "service_seconds", NULL, seconds_of(service), "");
    report_text(report, NULL, "Time in service", duration_text(seconds_of(service)).text);
    report_count(report, "service_ring_erases", NULL, service->ring_erases);
    report_count(report, "service_data_erases", NULL, service->data_erases);
    if (!is_enough(service, map) && !only_mounts_are_known(service))
        report_unknown(report, "too_little_history", "unknown: too little history");
    else if (map->endurance == 0)
        report_unknown(report, "no_endurance", "unknown: give the chip's rated erases with --endurance");
    else if (is_enough(service, map))
        report_years(report, service, map);
    else
        report_mounts(report, service, map);
}
